"""The baselines that give each pair a time at which it is due."""

from abc import abstractmethod

from streaming_matcher.policies.base import Outcomes, Request
from streaming_matcher.policies.indexed import NEIGHBOURS, IndexedPolicy, Seat
from streaming_matcher.policies.terms import Terms
from streaming_matcher.policies.timers import NEVER


class PairwisePolicy(IndexedPolicy):
    """Each request's timer is for its first pair. A later arrival's own timer covers its pairs."""

    def __init__(self, terms: Terms, outcomes: Outcomes, clear_after: float) -> None:
        super().__init__(terms, outcomes)
        self._clear_after = clear_after

    @abstractmethod
    def pair_due(self, a: Request, b: Request, distance: float) -> float: ...

    def add(self, request: Request, now: float) -> None:
        seat = Seat(request, now)
        self._sit(seat)
        self._review(seat, now)

    def advance(self, now: float) -> None:
        while (seat := self._timers.pop_due(now)) is not None:
            self._review(seat, now)

    def _review(self, seat: Seat, now: float) -> None:
        first_due = NEVER
        for entry in self._index.nearest(seat.entry, NEIGHBOURS, self._terms.max_distance):
            other: Seat = entry.item
            due = self.pair_due(seat.request, other.request, entry.distance)
            if due <= now:
                self._match(seat, other, now)
                return
            first_due = min(first_due, due)
        clear_due = seat.request.timestamp + self._clear_after
        if clear_due <= now:
            self._outcomes.clear(self._unseat(seat), now)
        else:
            self._timers.set(seat, min(first_due, clear_due))


class Immediate(PairwisePolicy):
    """Match as soon as two wait: the paper's naive rule."""

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        return -NEVER


class Greedy(PairwisePolicy):
    """Match once the two waits add up to the distance."""

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        return (a.timestamp + b.timestamp + distance) / 2


class Window(PairwisePolicy):
    """Match once the distance is within a range that widens with the older request's wait."""

    def __init__(
        self, terms: Terms, outcomes: Outcomes, clear_after: float, start: float, growth: float
    ) -> None:
        super().__init__(terms, outcomes, clear_after)
        self._start = start
        self._growth = growth

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        return min(a.timestamp, b.timestamp) + (distance - self._start) / self._growth
