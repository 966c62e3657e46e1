"""The baselines that give each pair a time at which it is due."""

from abc import abstractmethod

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.baselines.base import Baseline
from streaming_matcher.policies.indexed import NEIGHBOURS, wait_weight
from streaming_matcher.policies.ranges import Ranges
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.timers.deadlines import NEVER


class PairwisePolicy(Baseline):
    """Each request's timer is for its first pair. A later arrival's own timer covers its pairs."""

    @abstractmethod
    def pair_due(self, a: Request, found: Ticket) -> float: ...

    def join(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._keep(ticket)
        self._review(ticket, now)

    def _review(self, ticket: Ticket, now: float) -> None:
        first_due = NEVER
        for other in self._partners.nearest(ticket, NEIGHBOURS, self._format.dearest_pair):
            due = self.pair_due(ticket.request, other)
            if due <= now:
                if self._format.goes_by_distance_alone:
                    self._match(ticket, other, now)
                else:
                    self._match_in_turn(ticket, other, now)
                return
            first_due = min(first_due, due)
        clear_due = self._clear_due(ticket.request, self._clear_after)
        if clear_due <= now:
            self._clear(ticket, now)
        else:
            self._timers.set(ticket, min(first_due, clear_due))


class Immediate(PairwisePolicy):
    """Match as soon as two wait: the paper's naive rule."""

    def pair_due(self, a: Request, found: Ticket) -> float:
        return -NEVER


class Greedy(PairwisePolicy):
    """Match once the two waits add up to the distance."""

    def pair_due(self, a: Request, found: Ticket) -> float:
        b, distance = found.request, found.distance
        weight_a, weight_b = wait_weight(a), wait_weight(b)
        return (weight_a * a.timestamp + weight_b * b.timestamp + distance) / (weight_a + weight_b)


class Window(PairwisePolicy):
    """Match once the distance is within a range that widens with the older request's wait."""

    def __init__(
        self, referee: Referee, decisions: Decisions, clear_after: float | None, ranges: Ranges
    ) -> None:
        super().__init__(referee, decisions, clear_after)
        self._ranges = ranges

    def pair_due(self, a: Request, found: Ticket) -> float:
        age = self._ranges.age_to_cover(found.distance - found.toll, found.toll)
        return min(a.timestamp, found.request.timestamp) + age
