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
        self._next_wave = NEVER

    def add(self, request: Request, now: float) -> None:
        self._sit(Seat(request, now))
        self._next_wave = min(self._next_wave, self._wave_after(now))

    def next_deadline(self) -> float:
        return self._next_wave

    def advance(self, now: float) -> None:
        if now < self._next_wave:
            return
        seats = list(self._seats)
        gains = self._gains(seats, now)
        for a, b in _best_matching(len(seats), {pair: g for pair, g in gains.items() if g > 0}):
            self._match(seats[a], seats[b], now)
        for seat in list(self._seats):
            if seat.request.timestamp + self._clear_after <= now:
                self._outcomes.clear(self._unseat(seat), now)

        # Skip the waves that could do nothing. Both waits grow, so a gain grows by 2 a second.
        chances = [seat.request.timestamp + self._clear_after for seat in self._seats]
        if len(self._seats) > 1:
            chances += [now - gain / 2 for gain in gains.values()]
        self._next_wave = self._wave_after(max(now, min(chances, default=NEVER)))

    def _gains(self, seats: list[Seat], now: float) -> dict[tuple[int, int], float]:
        position = {seat: index for index, seat in enumerate(seats)}
        gains = {}
        for a, seat in enumerate(seats):
            for entry in self._index.nearest(seat.entry, NEIGHBOURS, self._terms.max_distance):
                b = position[entry.item]
                waits = 2 * now - seat.request.timestamp - seats[b].request.timestamp
                gains[min(a, b), max(a, b)] = self._threshold + waits - entry.distance
        return gains

    def _wave_after(self, time: float) -> float:
        if time == NEVER:
            return NEVER
        wave = (math.floor(time / self._interval) + 1) * self._interval
        return wave if wave > time else max(wave + self._interval, math.nextafter(time, NEVER))


def _best_matching(count: int, gains: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    import rustworkx  # only this policy needs it

    if not gains:
        return []
    scale = _GAIN_STEPS / max(gains.values())
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph()
    graph.add_nodes_from(list(range(count)))
    graph.add_edges_from([(a, b, math.ceil(gain * scale)) for (a, b), gain in gains.items()])
    pairs = rustworkx.max_weight_matching(graph, weight_fn=int)
    return sorted((min(pair), max(pair)) for pair in pairs)
