"""The baseline that matches in waves, as well as each wave allows."""

import math

from streaming_matcher.policies.base import Outcomes, Request
from streaming_matcher.policies.indexed import NEIGHBOURS, IndexedPolicy, Seat
from streaming_matcher.policies.terms import Terms
from streaming_matcher.policies.timers import NEVER

_GAIN_STEPS = 1e9  # the solver takes whole numbers


class Batch(IndexedPolicy):
    """Every `interval`, a maximum-weight matching on `threshold` + both waits − distance."""

    def __init__(
        self,
        terms: Terms,
        outcomes: Outcomes,
        clear_after: float,
        interval: float,
        threshold: float,
    ) -> None:
        super().__init__(terms, outcomes)
        self._clear_after = clear_after
        self._interval = interval
        self._threshold = threshold

    def add(self, request: Request, now: float) -> None:
        seat = Seat(request, now)
        self._sit(seat)
        self._timers.set(seat, self._wave_after(now))

    def advance(self, now: float) -> None:
        """A wave visits only the requests that are new, or that it could now match or clear."""
        gains: dict[tuple[Seat, Seat], float] = {}
        chances: dict[Seat, float] = {}
        while (seat := self._timers.pop_due(now)) is not None:
            chances[seat] = seat.request.timestamp + self._clear_after
            for entry in self._index.nearest(seat.entry, NEIGHBOURS, self._terms.max_distance):
                other: Seat = entry.item
                waits = 2 * now - seat.request.timestamp - other.request.timestamp
                gain = self._threshold + waits - entry.distance
                chances[seat] = min(chances[seat], now - gain / 2)  # both waits add to it
                if gain > 0 and (other, seat) not in gains:
                    gains[seat, other] = gain

        for a, b in _best_matching(gains):
            self._match(a, b, now)
        for seat, chance in chances.items():
            if seat.request.seat is None:
                continue
            if seat.request.timestamp + self._clear_after <= now:
                self._outcomes.clear(self._unseat(seat), now)
            else:
                self._timers.set(seat, self._wave_after(max(now, chance)))

    def _wave_after(self, time: float) -> float:
        if time == NEVER:
            return NEVER
        wave = (math.floor(time / self._interval) + 1) * self._interval
        return wave if wave > time else max(wave + self._interval, math.nextafter(time, NEVER))


def _best_matching(gains: dict[tuple[Seat, Seat], float]) -> list[tuple[Seat, Seat]]:
    if len(gains) < 2:
        return list(gains)
    import rustworkx  # only this policy needs it

    seats = list(dict.fromkeys(seat for pair in gains for seat in pair))
    node = {seat: index for index, seat in enumerate(seats)}
    scale = _GAIN_STEPS / max(gains.values())
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(list(range(len(seats))))
    graph.add_edges_from([(node[a], node[b], math.ceil(g * scale)) for (a, b), g in gains.items()])
    pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    return [(seats[a], seats[b]) for a, b in sorted((min(pair), max(pair)) for pair in pairs)]
