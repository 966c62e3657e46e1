"""One pool: gives every request that it accepts exactly one outcome.

Invariants:
- An accepted request is in `waiting`, or it has had its outcome.
- A waiting request is with the policy and under `max_wait`, unless it is held.
- Every outcome passes through `_finish`, and every match through `match`, which holds the limit.
- A player has at most one waiting request.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from streaming_matcher.policies.base import Outcomes, Policy
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.pools.events import Refusal
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.request import NO_PARTITION, Request, is_later
from streaming_matcher.timers.queue import NEVER, Timers

# A real clock wakes a little after `max_wait`. Any later than this, and a match would break it.
_LAST_CHANCE_GRACE: Final = 0.05


@dataclass(frozen=True)
class PoolRules:
    model: CostModel
    make_policy: Callable[[CostModel, Outcomes], Policy]
    dedupe_window: float
    max_waiting: int
    max_remembered_ids: int


class Pool(Outcomes):
    def __init__(self, name: str, rules: PoolRules, ledger: Ledger) -> None:
        self.name = name
        self.rules = rules
        self.waiting: dict[str, Request] = {}
        self.accepted = 0
        self.finished = RecentIds(rules.dedupe_window)
        self.early_cancels = RecentIds(rules.dedupe_window)
        self._admitted = 0
        self._model = rules.model
        self._ledger = ledger
        self._by_player: dict[str, Request] = {}
        self._max_waits = Timers()
        self.policy = rules.make_policy(rules.model, self)

    def submit(self, request: Request, now: float) -> None:
        """Raises Refusal if the pool is full."""
        id = request.id
        if id in self.waiting or (id in self.finished.until and self.finished.has(id, now)):
            self._ledger.ignored(self.name, id, "duplicate", now)
            return
        if len(self.waiting) >= self.rules.max_waiting and request.player not in self._by_player:
            message = f"{self.rules.max_waiting} requests are waiting already (max_waiting)"
            raise Refusal("pool_full", message, self.name, id)
        if len(self.finished.until) >= self.rules.max_remembered_ids:
            self._make_room(self.finished, id, now)
        self.accepted += 1
        self.admit(request, now)

    def admit(self, request: Request, now: float) -> None:
        """Take in a request that is already accepted, now or before a restart."""
        if request.timestamp > now:
            request.timestamp = now
        self.waiting[request.id] = request
        request.order = self._admitted = self._admitted + 1
        is_newest = request.player is None or self._replace_older(request, request.player, now)
        if self.early_cancels.until and self.early_cancels.has(request.id, now):
            del self.early_cancels.until[request.id]
            self._cancel(request, "cancel", now)
        elif not is_newest:
            self._cancel(request, "replaced", now)
        elif not request.is_held:
            self._offer(request, now)

    def hold(self, request: Request, now: float) -> None:
        """Until its release, only a cancel or a replacement can end this waiting request."""
        self._withdraw(request, now)
        request.is_held = True
        request.due = NEVER

    def release(self, request: Request, now: float) -> None:
        """Does nothing for a request that has ended meanwhile, or was never accepted."""
        if request.is_held and self.waiting.get(request.id) is request:
            request.is_held = False
            self._offer(request, now)

    def request_of(self, player: str) -> Request | None:
        return self._by_player.get(player)

    def cancel(self, id: str, now: float) -> bool:
        """Returns whether the id was unknown, and the cancel is remembered for it."""
        request = self.waiting.get(id)
        if request is not None:
            self._withdraw(request, now)
            self._cancel(request, "cancel", now)
            return False
        if self.finished.has(id, now):
            self._ledger.ignored(self.name, id, "too_late", now)
            return False
        if len(self.early_cancels.until) >= self.rules.max_remembered_ids:
            self._make_room(self.early_cancels, id, now)
        self.early_cancels.add(id, now)
        return True

    def next_deadline(self) -> float:
        return min(self.policy.next_deadline(), self._max_waits.earliest())

    def advance(self, now: float) -> None:
        """Decide everything that is due, at `now`."""
        self._enforce_max_wait(now)
        self.policy.advance(now)

    def flush(self, now: float) -> None:
        self.policy.flush(now)

    def may_meet(self, a: Request, b: Request) -> bool:
        return self._model.space.distance(a.point, b.point) <= self._model.max_distance

    def match(self, a: Request, b: Request, now: float) -> None:
        distance = self._model.space.distance(a.point, b.point)
        if distance > self._model.max_distance:
            raise RuntimeError(f"the policy of pool {self.name!r} broke max_distance")
        self._finish(a, now)
        self._finish(b, now)
        self._ledger.match(a, b, distance, now)

    def clear(self, request: Request, now: float) -> None:
        self._clear(request, "penalty", now)

    def _offer(self, request: Request, now: float) -> None:
        if self._model.max_wait == NEVER or self._start_max_wait(request, now):
            self.policy.add(request, now)

    def _withdraw(self, request: Request, now: float) -> None:
        if not request.is_held:
            self.policy.remove(request, now)

    def _replace_older(self, request: Request, player: str, now: float) -> bool:
        """Returns whether `request` is the player's newest. Partitions can reorder them."""
        if request.origin[0] == NO_PARTITION:  # as in a trace, where its own time decides
            request.origin = (NO_PARTITION, 0, request.timestamp)
        other = self._by_player.get(player)
        if other is not None:
            if is_later(other.origin, request.origin):
                return False
            self._withdraw(other, now)
            self._cancel(other, "replaced", now)
        self._by_player[player] = request
        return True

    def _start_max_wait(self, request: Request, now: float) -> bool:
        """Returns whether the request has time left."""
        self._enforce_max_wait(now)  # or the newcomer could meet someone who is overdue
        deadline = request.timestamp + self._model.max_wait
        if deadline - request.timestamp > self._model.max_wait:
            deadline = math.nextafter(deadline, 0)
        if deadline <= now:
            self._clear(request, "max_wait", now)
            return False
        self._max_waits.set(request, deadline)
        return True

    def _enforce_max_wait(self, now: float) -> None:
        while (request := self._max_waits.pop_due(now)) is not None:
            self.policy.remove(request, now)
            on_time = now - request.timestamp <= self._model.max_wait + _LAST_CHANCE_GRACE
            partner = self.policy.last_chance(request, now) if on_time else None
            if partner is None:
                self._clear(request, "max_wait", now)
            else:
                self.match(request, partner, now)

    def _make_room(self, ids: RecentIds, id: str, now: float) -> None:
        """Forgetting an id early could double an outcome, so a full memory refuses instead."""
        ids.expire(now)
        limit = self.rules.max_remembered_ids
        if len(ids.until) >= limit:
            message = f"{limit} ids are remembered already (max_remembered_ids)"
            raise Refusal("pool_full", message, self.name, id)

    def _clear(self, request: Request, reason: str, now: float) -> None:
        self._finish(request, now)
        self._ledger.cleared(request, reason, self._model.penalty, now)

    def _cancel(self, request: Request, reason: str, now: float) -> None:
        self._finish(request, now)
        self._ledger.cancelled(request, reason, now)

    def _finish(self, request: Request, now: float) -> None:
        del self.waiting[request.id]
        player = request.player
        if player is not None and self._by_player.get(player) is request:
            del self._by_player[player]
        request.due = NEVER
        self.finished.add(request.id, now)
