"""One pool: gives every request that it accepts exactly one outcome.

Invariants:
- An accepted request is in `waiting`, or it has had its outcome. Between the two it is `_leaving`,
  so that it can be found wherever a bug may strike.
- A waiting request is with the policy and under `max_wait`, unless it is held.
- Every outcome passes through `_finish`, and every match through `match`, which holds the limit.
- A player has at most one waiting request.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Final

from streaming_matcher.policies.base import Idle, Outcomes, Policy
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.rules.opponents import RecentOpponents
from streaming_matcher.pools.events import Refusal, Status
from streaming_matcher.pools.forecast import Forecast, time_left_by_ages
from streaming_matcher.pools.ledger import EVENT_SIZE, Ledger
from streaming_matcher.pools.neighbours import Neighbours
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.request import NO_PARTITION, Origin, Request, is_later
from streaming_matcher.timers.queue import NEVER, Timers

# A real clock wakes a little after `max_wait`. Any later than this, and a match would break it.
TIMER_GRACE: Final = 0.05
_BYTES_A_REQUEST: Final = 2_500  # besides its record; `guarded` with estimates takes the most


@dataclass(frozen=True)
class PoolRules:
    model: CostModel
    make_policy: Callable[[CostModel, Outcomes], Policy]
    dedupe_window: float
    max_waiting: int
    max_remembered_ids: int
    acknowledge: bool = False
    drain: bool = False


class Pool(Outcomes):
    def __init__(self, name: str, rules: PoolRules, ledger: Ledger) -> None:
        self.name = name
        self.rules = rules
        self.waiting: dict[str, Request] = {}
        self.accepted = 0
        self.waiting_size = 0  # in bytes
        self.is_out_of_memory = False  # for its owner to say
        self.finished = RecentIds(rules.dedupe_window)
        self.early_cancels = RecentIds(rules.dedupe_window)
        self._admitted = 0
        self._leaving: list[Request] = []
        self._model = rules.model
        self._space = rules.model.space
        self._max_distance = rules.model.max_distance
        self._ledger = ledger
        self._by_player: dict[str, Request] = {}
        self._max_waits = Timers()
        self._forecast = Forecast(rules.model) if rules.acknowledge else None
        self._neighbours: Neighbours | None = None  # made when someone first asks
        self._has_max_wait = rules.model.max_wait != NEVER
        self.policy = rules.make_policy(rules.model, self)

    def inherit(self, finished: RecentIds, cancels: RecentIds, opponents: RecentOpponents) -> None:
        """What an earlier pool of this name remembered. It holds for this one's windows."""
        self.finished, self.early_cancels = finished, cancels
        finished.window = cancels.window = self.rules.dedupe_window

    def submit(self, request: Request, now: float) -> None:
        """Raises Refusal if the pool is full or closed."""
        id = request.id
        if id in self.waiting or self.finished.has(id, now):
            self._ledger.ignored(self.name, id, "duplicate", now)
            return
        if self.rules.drain:
            raise Refusal("pool_closed", "the pool takes no new requests (drain)", self.name, id)
        if len(self.waiting) >= self.rules.max_waiting and not self._replaces_someone(request):
            message = f"{self.rules.max_waiting} requests are waiting already (max_waiting)"
            raise Refusal("pool_full", message, self.name, id)
        self._make_room(self.finished, id, now)
        self.accepted += 1
        self.admit(request, now)
        if self._forecast is not None:
            self._acknowledge(request, self._forecast, now)

    def admit(self, request: Request, now: float) -> None:
        """Take in a request that is already accepted, now or before a restart."""
        if request.timestamp > now:
            request.timestamp = now
        self.waiting[request.id] = request
        self.waiting_size += _BYTES_A_REQUEST + request.record_size
        request.order = self._admitted = self._admitted + 1
        if self._neighbours is not None:
            self._neighbours.add(request)
        is_newest = self._replace_older(request, now)
        if self.early_cancels.count and self.early_cancels.has(request.id, now):
            self.early_cancels.discard(request.id)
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

    def evict(self, request: Request, now: float) -> None:
        """Takes out a waiting request whose outcome is another's concern."""
        self._withdraw(request, now)
        self._unlist(request, now)

    def unanswered(self) -> list[Request]:
        """All that is owed an outcome, in the order of admission, even after an exception."""
        if not self._leaving:
            return list(self.waiting.values())
        return sorted({*self._leaving, *self.waiting.values()}, key=lambda request: request.order)

    def request_of(self, player: str) -> Request | None:
        return self._by_player.get(player)

    def cancel(self, id: str, now: float) -> bool:
        """Returns whether the id was unknown, and the cancel is newly remembered for it."""
        request = self.waiting.get(id)
        if request is not None:
            self._withdraw(request, now)
            self._cancel(request, "cancel", now)
            return False
        if self.finished.has(id, now):
            self._ledger.ignored(self.name, id, "too_late", now)
            return False
        self._make_room(self.early_cancels, id, now)
        return self.early_cancels.add(id, now)

    def cancel_player(self, player: str, origin: Origin, now: float) -> None:
        """Never a request that is later than the cancel."""
        request = self._by_player.get(player)
        if request is not None and not is_later(request.origin, origin):
            self.cancel(request.id, now)

    def report(self, id: str | None, player: str | None, query: object, now: float) -> None:
        """Writes a status event on a request, or with no `id` on a player."""
        request = self._by_player.get(player or "") if id is None else self.waiting.get(id)
        status = Status(self._ledger.next_id(), self.name, now, "unknown", query)
        if request is not None:
            if self._neighbours is None:
                self._neighbours = Neighbours(self._model, self.waiting.values())
            status.state, status.request_id = "waiting", request.id
            status.wait = now - request.timestamp
            status.expected_wait = self._time_left(request, now)
            status.nearest, status.blocked = self._neighbours.around(request, self)
        elif id is not None and self.finished.has(id, now):
            status.state = "finished"
        self._ledger.events.append(status)

    def waiting_by_group(self) -> dict[str, int]:
        """By side or by party size, where the pool has either."""
        return {}

    def next_deadline(self) -> float:
        return min(self.policy.next_deadline(), self._max_waits.earliest())

    def advance(self, now: float) -> None:
        """Decide everything that is due, at `now`."""
        while self.step(now):
            pass

    def step(self, now: float) -> bool:
        """One short piece of what is due. False if nothing was."""
        return self._end_an_overdue_wait(now) or self.policy.step(now)

    def is_overdue(self, now: float) -> bool:
        """Whether a newcomer would first have to wait for any number of steps."""
        return self._has_max_wait and self._max_waits.earliest() <= now

    def forget_some(self, now: float) -> bool:
        """Frees a little of what has expired. False if there was nothing."""
        return self.finished.free_a_batch(now) or self.early_cancels.free_a_batch(now)

    def flush(self, now: float) -> None:
        self.policy.flush(now)

    def dismantle(self, now: float) -> Iterator[None]:
        """Frees its memory in steps, with no outcome for anyone. The collector would take one."""
        for request in list(self.waiting.values()):
            self.evict(request, now)
            yield
        policy, self.policy = self.policy, Idle()
        yield from policy.dismantle()
        yield from self._max_waits.dismantle()
        if self._forecast is not None:
            yield from self._forecast.dismantle()

    def may_meet(self, a: Request, b: Request) -> bool:
        return self._space.distance(a.point, b.point) <= self._max_distance

    def match(self, a: Request, b: Request, now: float) -> None:
        distance = self._space.distance(a.point, b.point)
        if not self.may_meet(a, b):
            raise RuntimeError(f"the policy of pool {self.name!r} broke a limit or a rule")
        self._finish(a, now)
        self._finish(b, now)
        self._ledger.match(a, self._weight(a), b, self._weight(b), distance, now)
        self._let_go()

    def clear(self, request: Request, now: float) -> None:
        self._clear(request, "penalty", now)

    def _offer(self, request: Request, now: float) -> None:
        if not self._has_max_wait or self._start_max_wait(request, now):
            self.policy.add(request, now)

    def _withdraw(self, request: Request, now: float) -> None:
        if not request.is_held:
            self.policy.remove(request, now)

    def _replaces_someone(self, request: Request) -> bool:
        return any(player in self._by_player for player in request.players())

    def _replace_older(self, request: Request, now: float) -> bool:
        """Returns whether it is the newest of each of its players. Partitions can reorder them."""
        players = request.players()
        if players and request.origin[0] == NO_PARTITION:  # as in a trace: its own time decides
            request.origin = (NO_PARTITION, 0, request.timestamp)
        for player in players:
            other = self._by_player.get(player)
            if other is not None and is_later(other.origin, request.origin):
                return False
        for player in players:
            other = self._by_player.get(player)
            if other is not None:
                self._withdraw(other, now)
                self._cancel(other, "replaced", now)
            self._by_player[player] = request
        return True

    def _start_max_wait(self, request: Request, now: float) -> bool:
        """Returns whether the request has time left."""
        while self._end_an_overdue_wait(now):  # or the newcomer could meet one of them
            pass
        max_wait = self._model.max_wait_of(request)
        deadline = request.timestamp + max_wait
        if deadline - request.timestamp > max_wait:
            deadline = math.nextafter(deadline, 0)
        if deadline <= now:
            self._clear(request, "max_wait", now)
            return False
        self._max_waits.set(request, deadline)
        return True

    def _end_an_overdue_wait(self, now: float) -> bool:
        request: Request | None = self._max_waits.pop_due(now)
        if request is None:
            return False
        self.policy.remove(request, now)
        lateness = now - request.timestamp - self._model.max_wait_of(request)
        if lateness > TIMER_GRACE or not self._take_last_chance(request, now):
            self._clear(request, "max_wait", now)
        return True

    def _take_last_chance(self, request: Request, now: float) -> bool:
        partner = self.policy.last_chance(request, now)
        if partner is not None:
            self.match(request, partner, now)
        return partner is not None

    def _acknowledge(self, request: Request, forecast: Forecast, now: float) -> None:
        forecast.count_arrival(request, now)
        if self.waiting.get(request.id) is request:
            self._ledger.accepted(request, forecast.predict(request, now), now)

    def _time_left(self, request: Request, now: float) -> float | None:
        left = None if self._forecast is None else self._forecast.time_left(request, now)
        if left is None:
            left = time_left_by_ages(self.waiting, self.finished.count, now)
        deadline = request.timestamp + self._model.max_wait_of(request)
        return None if left is None else max(0.0, min(left, deadline - now))

    def _weight(self, request: Request) -> float:
        return 1.0

    def _make_room(self, ids: RecentIds, id: str, now: float) -> None:
        """Forgetting an id early could double an outcome, so a full memory refuses instead."""
        if self.is_out_of_memory:
            message = "this instance has no more memory to spare for the pool (max_memory)"
            raise Refusal("pool_full", message, self.name, id)
        limit = self.rules.max_remembered_ids
        while ids.count >= limit:
            if not ids.free_a_batch(now):
                message = f"{limit} ids are remembered already (max_remembered_ids)"
                raise Refusal("pool_full", message, self.name, id)

    def _clear(self, request: Request, reason: str, now: float) -> None:
        self._finish(request, now)
        penalty = self._model.of(request).penalty * request.size()
        self._ledger.cleared(request, self._weight(request), reason, penalty, now)
        self._let_go()

    def _cancel(self, request: Request, reason: str, now: float) -> None:
        self._finish(request, now)
        self._ledger.cancelled(request, self._weight(request), reason, now)
        self._let_go()

    def _finish(self, request: Request, now: float) -> None:
        """Its event is written next, and then comes `_let_go`."""
        if request.has_left:
            raise RuntimeError(f"the policy of pool {self.name!r} served a request twice")
        request.has_left = True
        self._leaving.append(request)
        self._unlist(request, now)
        self.finished.add(request.id, now)

    def _let_go(self) -> None:
        while self._leaving:
            request = self._leaving.pop()
            self._ledger.served_size += EVENT_SIZE + request.record_size
            request.shed()

    def _unlist(self, request: Request, now: float) -> None:
        del self.waiting[request.id]
        self.waiting_size -= _BYTES_A_REQUEST + request.record_size
        for player in request.players():
            if self._by_player.get(player) is request:
                del self._by_player[player]
        if self._forecast is not None:
            self._forecast.finish(request, now)
        if self._neighbours is not None:
            self._neighbours.remove(request)
        request.due = NEVER
