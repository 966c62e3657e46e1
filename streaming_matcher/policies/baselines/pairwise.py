"""The baselines that give each pair a time at which it is due."""

from abc import abstractmethod

from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import NEIGHBOURS, IndexedPolicy, Ticket
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER


class PairwisePolicy(IndexedPolicy):
    """Each request's timer is for its first pair. A later arrival's own timer covers its pairs."""

    def __init__(self, model: CostModel, outcomes: Outcomes, clear_after: float | None) -> None:
        super().__init__(model, outcomes)
        self._clear_after = clear_after

    @abstractmethod
    def pair_due(self, a: Request, b: Request, distance: float) -> float: ...

    def add(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._enqueue(ticket)
        self._review(ticket, now)

    def _review(self, ticket: Ticket, now: float) -> None:
        first_due = NEVER
        for place in self._index.nearest(ticket.place, NEIGHBOURS, self._model.max_distance):
            other: Ticket = place.item
            due = self.pair_due(ticket.request, other.request, place.distance)
            if due <= now:
                self._match_in_turn(ticket, place, now)
                return
            first_due = min(first_due, due)
        clear_due = self._clear_due(ticket.request, self._clear_after)
        if clear_due <= now:
            self._clear(ticket, now)
        else:
            self._timers.set(ticket, min(first_due, clear_due))


class Immediate(PairwisePolicy):
    """Match as soon as two wait: the paper's naive rule."""

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        return -NEVER


class Greedy(PairwisePolicy):
    """Match once the two waits add up to the distance."""

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        weight_a, weight_b = self._wait_weight(a), self._wait_weight(b)
        return (weight_a * a.timestamp + weight_b * b.timestamp + distance) / (weight_a + weight_b)


class Window(PairwisePolicy):
    """Match once the distance is within a range that widens with the older request's wait."""

    def __init__(
        self,
        model: CostModel,
        outcomes: Outcomes,
        clear_after: float | None,
        start: float,
        growth: float,
    ) -> None:
        super().__init__(model, outcomes, clear_after)
        self._start = start
        self._growth = growth

    def pair_due(self, a: Request, b: Request, distance: float) -> float:
        return min(a.timestamp, b.timestamp) + (distance - self._start) / self._growth
