"""Learns from recent arrivals what it is worth to keep a request waiting at each place.

A waiting request costs one second each second. It earns whenever a newcomer takes it: their two
values less their distance. Its value `v` is where the two balance:

    sum over recent arrivals j of  rate_j × max(0, v + v_j − distance_j)  =  1

Each arrival is remembered for a multiple of its own value, and so stands for a rate of one over
that time. Busy places thus have short memories and rare ones long, each with about as many
arrivals in reach, whatever the traffic.
"""

from streaming_matcher.policies.base import Terms
from streaming_matcher.policies.timers import NEVER, Timed, Timers
from streaming_matcher.spaces.index import Entry, Index

P = dict(memory=40.0, k=48, trust=0.5, balance=1.0, evict=0.25, cold=1.0, floor=0.001)


class _Arrival(Timed):
    __slots__ = ("entry", "lifetime", "value")

    def __init__(self, place: Entry, value: float, lifetime: float) -> None:
        self.due = NEVER
        self.entry = Entry(self, place.point, place.axes)
        self.value = value
        self.lifetime = lifetime


class Arrivals:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._index = Index(terms.space)
        self._expiries = Timers()
        self._since = NEVER

    def value_at(self, place: Entry, now: float) -> float:
        watched = max(now - self._since, P["floor"])
        ceiling = min(self._terms.penalty, P["cold"] * watched)
        trust = P["trust"]
        own = 2 - trust
        terms = []
        for entry in self._index.nearest(
            place, int(P["k"]), min(2 * ceiling, self._terms.max_distance)
        ):
            arrival = entry.item
            terms.append(
                (
                    (entry.distance - trust * arrival.value) / own,
                    own / min(arrival.lifetime, watched),
                )
            )
        terms.sort()
        value, slope, offset = ceiling, 0.0, P["balance"]
        for threshold, rate in terms:
            if threshold >= value:
                break
            slope += rate
            offset += rate * threshold
            value = min(ceiling, offset / slope)
        return max(value, P["floor"])

    def record(self, place: Entry, value: float, now: float) -> None:
        self._since = min(self._since, now)
        for _ in range(2 + int(self._index.size * P["evict"])):
            old = self._expiries.pop_due(now)
            if old is None:
                break
            self._index.remove(old.entry)
        arrival = _Arrival(place, value, P["memory"] * value)
        self._index.add(arrival.entry)
        self._expiries.set(arrival, now + arrival.lifetime)
