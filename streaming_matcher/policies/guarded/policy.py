"""The adaptive policy decides, as far as its guard allows."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.line_up import LineUp, pair
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.guarded.guard import Guard
from streaming_matcher.policies.guarded.paths import Real
from streaming_matcher.policies.stilt_walker.sketch import sketch_stilts
from streaming_matcher.policies.stilt_walker.walker import Walker

# By judgement: a tight bound, which on ordinary traffic costs next to nothing.
DEFAULT_GUARD: Final = 1.25


class Guarded(Adaptive):
    def __init__(
        self, referee: Referee, decisions: Decisions, guard: float, shadow: Walker
    ) -> None:
        super().__init__(referee, decisions)
        self._guard = Guard(referee, guard, shadow)
        self._vetoes = self._forces = 0

    def learn(self, request: Request, now: float) -> None:
        self._guard.budget.count_request(now)
        super().learn(request, now)

    def join(self, request: Request, now: float) -> None:
        super().join(request, now)
        self._reconsider_vetoed(now)

    def arrive(self, request: Request, now: float) -> None:
        self._guard.budget.count_request(now)
        bid = self._learn(request, now)
        self._guard.add(_real(bid), now)
        self._decide(bid, now)
        self._reconsider_vetoed(now)

    def remove(self, request: Request, now: float) -> None:
        self._guard.budget.accrue(now)
        bid = self._tickets[request]
        self._let_go(bid)
        self._guard.drop(_real(bid), now)
        self._reconsider_vetoed(now)

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        partner = self._last_partner(self._new_ticket(request, now))
        if partner is None:
            return None
        self._guard.drop(_real(partner), now)
        return pair(request, self._let_go(partner))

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
        guard.flush(now)
        super().flush(now)
        while (end := guard.paths.take_shortest_closable()) is not None:
            if not self._close(end, now, is_flush=True):
                guard.excuse(end)
        # Only limits and rules leave two behind, and they win over the guard.
        if len(self._tickets) > (1 if self._penalty == math.inf else 0):
            slack, guard.budget.slack = guard.budget.slack, math.inf
            super().flush(now)
            guard.budget.slack = slack

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._guard.dismantle())

    def take_interventions(self) -> tuple[int, int]:
        counts = self._vetoes, self._forces
        self._vetoes = self._forces = 0
        return counts

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        shadow = sketch_stilts(self._guard.shadow.stilts, now, limit)
        return super().sketch(now, limit) | {"shadow": shadow}

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Real(request, now)

    def _joining_ticket(self, request: Request, now: float) -> Bid:
        self._guard.budget.accrue(now)
        bid = super()._joining_ticket(request, now)
        self._guard.add(_real(bid), now)
        return bid

    def _hurry(self, bid: Bid, now: float) -> float:
        """The guard prices waits alike, or it would veto the haste that keeps players."""
        factor = super()._hurry(bid, now)
        self._guard.budget.haste = self._arrivals.haste
        return factor

    def _match(self, a: Bid, b: Bid, now: float) -> bool:
        return self._allows(_real(a), _real(b)) and super()._match(a, b, now)

    def _clear(self, bid: Bid, now: float) -> bool:
        return self._allows(_real(bid), None) and super()._clear(bid, now)

    def _allows(self, a: Real, b: Real | None) -> bool:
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

    def _close(self, end: Real, now: float, is_flush: bool) -> bool:
        """Does for real what the shadow has done, unless a limit forbids it."""
        far = end.far
        assert far is None or isinstance(far, Real)
        if far is not None and end.length < 2 * self._penalty:
            return self._referee.may_meet(end.request, far.request) and self._match(end, far, now)
        bids = [end] if far is None else [end, far]
        if not is_flush and any(each.request.clearable_at() > now for each in bids):
            return False
        return all(self._clear(each, now) for each in bids)


def _real(bid: Bid) -> Real:
    assert isinstance(bid, Real)
    return bid
