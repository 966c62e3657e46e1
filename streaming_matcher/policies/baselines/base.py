"""What the baselines for pairs share. They learn nothing, so a plain ticket will do."""

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.partners import partners_in_a_pair
from streaming_matcher.policies.ticket import Ticket


class Baseline(IndexedPolicy[Ticket]):
    def __init__(self, referee: Referee, decisions: Decisions, clear_after: float | None) -> None:
        super().__init__(referee, decisions, partners_in_a_pair(referee))
        self._clear_after = clear_after

    def _new_ticket(self, request: Request, now: float) -> Ticket:
        return Ticket(request, now)
