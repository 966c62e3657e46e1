"""A pool with rules on who may meet, or with two sides."""

from streaming_matcher.policies.rules.allowed_index import AllowedIndex, TwoSidedIndex
from streaming_matcher.policies.rules.meeting import MeetingRules
from streaming_matcher.policies.rules.opponents import RecentOpponents
from streaming_matcher.pools.events import Refusal
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool, PoolRules
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.index import Index
from streaming_matcher.timers.queue import NEVER


class RuledPool(Pool):
    def __init__(self, name: str, rules: PoolRules, ledger: Ledger) -> None:
        model = rules.model
        self.meeting = MeetingRules(model)
        self._by_group = dict.fromkeys(model.sides, 0)
        super().__init__(name, rules, ledger)
        self._has_max_wait = True  # a side or a request may have its own

    def inherit(self, finished: RecentIds, cancels: RecentIds, opponents: RecentOpponents) -> None:
        super().inherit(finished, cancels, opponents)
        if self._model.rematch_after:
            self.meeting.opponents = opponents
            opponents.window = self._model.rematch_after

    def submit(self, request: Request, now: float) -> None:
        while self._forget_a_match(now):
            pass
        limit = self.rules.max_remembered_ids
        is_resent = request.id in self.waiting or self.finished.has(request.id, now)
        if self.meeting.opponents.count >= limit and not is_resent:
            message = f"{limit} opponents are remembered already (max_remembered_ids)"
            raise Refusal("pool_full", message, self.name, request.id)
        super().submit(request, now)

    def admit(self, request: Request, now: float) -> None:
        self._count(request, 1)
        super().admit(request, now)

    def waiting_by_group(self) -> dict[str, int]:
        return dict(self._by_group)

    def next_deadline(self) -> float:
        expiry = self.meeting.opponents.next_expiry() if len(self.waiting) > 1 else NEVER
        return min(super().next_deadline(), expiry)

    def step(self, now: float) -> bool:
        return self._forget_a_match(now) or super().step(now)

    def is_overdue(self, now: float) -> bool:
        return self.meeting.opponents.next_expiry() <= now or super().is_overdue(now)

    def forget_some(self, now: float) -> bool:
        return self._forget_a_match(now) or super().forget_some(now)

    def may_meet(self, a: Request, b: Request) -> bool:
        return self.meeting.may_oppose(a, b)

    def partner_index(self, space: Space) -> Index:
        def allowed() -> AllowedIndex:
            return AllowedIndex(space, self.meeting, self.may_meet)

        sides = self._model.sides
        return TwoSidedIndex({side: allowed() for side in sides}) if sides else allowed()

    def match(self, a: Request, b: Request, now: float) -> None:
        teams = [a.players(), b.players()]
        super().match(a, b, now)
        self._remember_opponents(teams, now)

    def _remember_opponents(self, teams: list[list[str]], now: float) -> None:
        named = [players for players in teams if players]
        if self._model.rematch_after and len(named) > 1:
            self.meeting.opponents.add(named, now)

    def _forget_a_match(self, now: float) -> bool:
        if self.meeting.opponents.next_expiry() > now:
            return False
        for player in self.meeting.opponents.forget_oldest():
            request = self._by_player.get(player)
            if request is not None:
                self.policy.reconsider(request, now)
        return True

    def _weight(self, request: Request) -> float:
        return self._model.of(request).wait_weight * request.size()

    def _unlist(self, request: Request, now: float) -> None:
        super()._unlist(request, now)
        self._count(request, -1)

    def _count(self, request: Request, change: int) -> None:
        group = request.group()
        if group is not None:
            self._by_group[group] = self._by_group.get(group, 0) + change
