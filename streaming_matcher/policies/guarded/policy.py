"""The adaptive policy decides, as far as its guard allows."""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.guarded.guard import Guard, MakeShadow
from streaming_matcher.policies.guarded.paths import End
from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER

DEFAULT_GUARD: Final = 1.25


class Guarded(Adaptive):
    def __init__(
        self, model: CostModel, outcomes: Outcomes, guard: float, make_shadow: MakeShadow
    ) -> None:
        super().__init__(model, outcomes)
        self._guard = Guard(model, outcomes, guard, make_shadow)
        self._vetoes = self._forces = 0

    def add(self, request: Request, now: float) -> None:
        self._guard.budget.accrue(now)
        self._guard.add(request, now)
        super().add(request, now)
        self._reconsider_vetoed(now)

    def remove(self, request: Request, now: float) -> None:
        self._guard.budget.accrue(now)
        super().remove(request, now)
        self._guard.drop(request, now)
        self._reconsider_vetoed(now)

    def last_chance(self, request: Request, now: float) -> Request | None:
        partner = super().last_chance(request, now)
        if partner is not None:
            self._guard.drop(partner, now)
        return partner

    def next_deadline(self) -> float:
        return min(self._timers.earliest(), self._guard.next_deadline())

    def step(self, now: float) -> bool:
        self._guard.budget.accrue(now)
        has_stepped = self._guard.step(now) or super().step(now) or self._force(now)
        self._reconsider_vetoed(now)
        return has_stepped

    def flush(self, now: float) -> None:
        """Once the shadow is flushed, closing every path settles all within the bound."""
        guard = self._guard
        guard.budget.accrue(now)
        guard.shadow.flush(now)
        super().flush(now)
        while (end := guard.paths.take_shortest_closable()) is not None:
            if not self._close(end, now, is_flush=True):
                guard.excuse(end)
        # Only limits and rules leave two behind, and they win over the guard.
        if len(self._tickets) > (1 if self._model.penalty == NEVER else 0):
            slack, guard.budget.slack = guard.budget.slack, NEVER
            super().flush(now)
            guard.budget.slack = slack

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._guard.dismantle())

    def take_interventions(self) -> tuple[int, int]:
        counts = self._vetoes, self._forces
        self._vetoes = self._forces = 0
        return counts

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        return super().sketch(now, limit) | {"shadow": self._guard.shadow.sketch(now, limit)}

    def _match(self, a: Ticket, b: Ticket, now: float) -> bool:
        return self._allows(a.request, b.request) and super()._match(a, b, now)

    def _clear(self, ticket: Ticket, now: float) -> bool:
        return self._allows(ticket.request, None) and super()._clear(ticket, now)

    def _allows(self, a: Request, b: Request | None) -> bool:
        if self._guard.allows(a, b):
            return True
        self._vetoes += 1
        return False

    def _reconsider_vetoed(self, now: float) -> None:
        while self._guard.to_reconsider:
            self.reconsider(self._guard.to_reconsider.pop(), now)

    def _force(self, now: float) -> bool:
        guard = self._guard
        if guard.budget.runs_out_at() > now:
            return False
        end = guard.paths.take_shortest_closable()
        assert end is not None
        if self._close(end, now, is_flush=False):
            self._forces += 1
        else:
            guard.excuse(end)
        return True

    def _close(self, end: End, now: float, is_flush: bool) -> bool:
        """Does for real what the shadow has done, unless a limit forbids it."""
        requests = [end.request] if end.far is None else [end.request, end.far.request]
        if end.far is not None and end.length < 2 * self._model.penalty:
            a, b = requests
            return self._outcomes.may_meet(a, b) and self._match(a.ticket, b.ticket, now)
        if not is_flush and any(self._model.clearable_at(each) > now for each in requests):
            return False
        return all(self._clear(each.ticket, now) for each in requests)
