"""One pool, of any format: gives every request that it accepts exactly one outcome.

Invariants:
- A waiting request is with the policy and under `max_wait`, unless it is held.
- A player has at most one waiting request, and so has a game.
- The policy learns once of each request that gets to wait, as it is accepted, held or not. One that
  replaces another is no new arrival: it takes that one's place, and teaches nothing.
"""

import math
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.dispatch import Cancel, Enquiry, Recipient, Reference
from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import NO_PARTITION, Request, is_later
from streaming_matcher.policies.base import Broken, Idle
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.door import Door
from streaming_matcher.pools.events import MATCHED_ELSEWHERE, Status
from streaming_matcher.pools.forecast import Forecast
from streaming_matcher.pools.games import Games
from streaming_matcher.pools.group import Searches
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pause import Pause
from streaming_matcher.pools.queue import Queue
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.timers.deadlines import NEVER, Timers

# A real clock wakes a little after `max_wait`. Any later than this, and a match would break it.
# By judgement: longer than a turn of the event loop, and too short for a player to notice.
TIMER_TOLERANCE: Final = 0.05


class Pool(Recipient):
    def __init__(self, name: str, blueprint: Blueprint, ledger: Ledger) -> None:
        self.name = name
        self.blueprint = blueprint
        self.format = blueprint.format
        self.accepted = 0
        self.unended: list[Request] = []  # matched elsewhere as a bug struck; they must not wait on
        self.early_cancels = RecentIds(blueprint.dedupe_window)
        self.referee = Referee(self.format)
        self._ledger = ledger
        self._max_waits: Timers[Request] = Timers()
        self._has_timers = self.format.remembers_opponents  # of its own; most pools never do
        self.queue = Queue(
            name, self.referee, ledger, blueprint.dedupe_window, blueprint.acknowledge
        )
        self.door = Door(name, self.queue, self.referee)
        self._outlook = self.queue.outlook
        self.waiting = self.queue.waiting
        self.policy = blueprint.make_policy(self.referee, self.queue)
        if blueprint.is_paused:
            self._pause()

    def follow(self, blueprint: Blueprint, now: float) -> None:
        """Takes a blueprint of the same format, which may open, close, pause or resume it."""
        if blueprint.is_paused != self.blueprint.is_paused:
            self._pause().turn(blueprint.is_paused, now)
        self.blueprint = blueprint

    def inherit(
        self,
        finished: RecentIds,
        cancels: RecentIds,
        opponents: RecentOpponents,
        games: Games,
        searches: Searches,
    ) -> None:
        """Takes over what an earlier pool of this name remembered, under this one's windows."""
        self.queue.finished, self.early_cancels, self.queue.games = finished, cancels, games
        finished.window = cancels.window = games.window = self.blueprint.dedupe_window
        self.queue.searches = searches
        if self.format.remembers_opponents:
            self.referee.opponents = opponents
            opponents.window = self.format.remembers_for or opponents.window
            opponents.last.most = self.format.remembers_last or opponents.last.most

    def knows(self, id: str, now: float) -> bool:
        """Whether a request with this id would be a resend."""
        return id in self.waiting or self.queue.finished.has(id, now)

    def find(self, reference: Reference) -> Request | None:
        if reference.id is not None:
            return self.waiting.get(reference.id)
        return self.queue.by_player.get(reference.player or "")

    def submit(self, request: Request, now: float) -> None:
        """Raises Refusal if the pool is full or closed, or a roster is stale."""
        while self._has_timers and self._forget_a_match(now):
            pass
        if self.knows(request.id, now):
            self._ledger.ignored(self.name, request.id, "duplicate", now)
            return
        if self._has_timers and self.referee.opponents.last.count:
            self._reconsider(self.door.thin_out_last_opponents(self.blueprint), now)
        try:
            self.door.check(request, self.blueprint, now)
        except Refusal as refusal:
            refusal.players = None if request.party is None else request.players() or None
            raise
        self.accepted += 1
        is_new = self._admit(request, now)
        if request.has_left:
            return
        if request.backfill is not None:
            self.queue.games.note_backfill(request.backfill, now)
        if request.is_held:
            if is_new and request.must_end_at() > now:
                self.policy.learn(request, now)
        elif self._start_max_wait(request, now):
            if is_new:
                self.policy.arrive(request, now)
            else:
                self.policy.join(request, now)
        if self._outlook.forecast is not None:
            self._acknowledge(request, is_new, self._outlook.forecast, now)

    def readmit(self, request: Request, now: float) -> None:
        """Takes in, and holds, a request that was accepted before a restart or a reload."""
        request.is_held = True
        self._admit(request, now)

    def hold(self, request: Request, now: float) -> None:
        """Until its release, only a cancel or a replacement can end this waiting request."""
        self._withdraw(request, now)
        request.is_held = True
        request.due = NEVER

    def release(self, request: Request, now: float) -> None:
        """Does nothing for a request that has ended meanwhile, or was never accepted."""
        if request.is_held and self.waiting.get(request.id) is request:
            request.is_held = False
            if not self._start_max_wait(request, now):
                return
            if now - request.timestamp < request.terms.penalty:
                self.policy.join(request, now)
            else:  # as after an outage: it may be cleared at once, so let the next in line in first
                self.policy.join_quietly(request, now)
                self.policy.reconsider(request, now)

    def evict(self, request: Request, now: float) -> None:
        """Takes out a waiting request whose outcome is another's concern."""
        self._withdraw(request, now)
        self.queue.remove(request, now)

    def end_as_matched(self, request: Request, now: float) -> None:
        """Ends it for a match in another pool. A bug here is raised at this pool's next call."""
        try:
            try:
                self._withdraw(request, now)
            finally:
                self.queue.cancel_for(MATCHED_ELSEWHERE, request, now)
        except Exception as error:
            self.policy = Broken(error)
            self.unended.append(request)

    def cancel(self, cancel: Cancel, now: float) -> None:
        """A cancel by player never ends a request that is later than itself. Raises Refusal."""
        request = self.find(cancel)
        if request is not None:
            if cancel.id is not None or not self._came_after(request, cancel):
                self._end("cancel", request, now)
        elif cancel.id is not None and self.queue.finished.has(cancel.id, now):
            self._ledger.ignored(self.name, cancel.id, "too_late", now)
        elif cancel.id is not None:
            self.door.make_room(self.early_cancels, cancel.id, self.blueprint, now)
            if self.early_cancels.add(cancel.id, now):
                self._ledger.early_cancels.append((self.name, cancel.id))

    def report(self, enquiry: Enquiry, now: float) -> None:
        request = self.find(enquiry)
        status = Status(self._ledger.next_id(), self.name, now, "unknown", enquiry.query)
        status.paused = self.blueprint.is_paused
        if request is not None:
            status.state, status.request_id = "waiting", request.id
            status.wait = now - request.timestamp
            if not status.paused:
                status.expected_wait = self._outlook.time_left(request, self.policy, now)
            self._say_what_it_waits_for(request, status, now)
        elif enquiry.id is not None and self.queue.finished.has(enquiry.id, now):
            status.state = "finished"
        if self.format.seats.roles:
            status.role_waits = self._outlook.role_waits.medians(now)
        self._ledger.write(status, enquiry.trace)

    def next_deadline(self) -> float:
        deadline = self.policy.next_deadline()
        if not self._has_timers:
            return deadline
        expiry = self.referee.opponents.next_expiry() if len(self.waiting) > 1 else NEVER
        return min(deadline, min(self._max_waits.earliest(), expiry))

    def advance(self, now: float) -> None:
        """Decide everything that is due, at `now`."""
        while self.step(now):
            pass

    def run_until(self, end: float) -> None:
        """Runs simulated time, in which each deadline up to `end` fires at its own moment."""
        while (deadline := self.next_deadline()) <= end:
            self.advance(deadline)

    def step(self, now: float) -> bool:
        """Does one short piece of what is due. Returns False if nothing was."""
        if self._has_timers:
            if self._forget_a_match(now) or self._end_an_overdue_wait(now):
                return True
            if isinstance(self.policy, Pause) and self.policy.is_over():
                self.policy = self.policy.policy
        return self.policy.step(now)

    def is_overdue(self, now: float) -> bool:
        """Whether a newcomer would first have to wait for any number of steps."""
        return self._has_timers and (
            self.referee.opponents.next_expiry() <= now
            or self._max_waits.earliest() <= now
            or (isinstance(self.policy, Pause) and self.policy.is_busy())
        )

    def forget_some(self, now: float) -> bool:
        """Frees a little of what has expired. False if there was nothing."""
        return (
            self._forget_a_match(now)
            or self.queue.finished.free_a_batch(now)
            or self.early_cancels.free_a_batch(now)
            or self.queue.games.forget_one(now)
            or self.queue.searches.free_a_batch(now)
        )

    def flush(self, now: float) -> None:
        self.policy.flush(now)

    def dismantle(self, now: float) -> Iterator[None]:
        """Frees its memory in steps, which the collector would not. Nobody gets an outcome."""
        self.queue.group = None
        for request in list(self.waiting.values()):
            self.evict(request, now)
            yield
        policy, self.policy = self.policy, Idle()
        yield from policy.dismantle()
        yield from self._max_waits.dismantle()
        if self._outlook.forecast is not None:
            yield from self._outlook.forecast.dismantle()

    def _pause(self) -> Pause:
        pause = self.policy
        if not isinstance(pause, Pause):
            pause = self.policy = Pause(pause, self.referee, self.queue)
            self._has_timers = True
        return pause

    def _say_what_it_waits_for(self, request: Request, status: Status, now: float) -> None:
        seats, policy, by_side = self.format.seats, self.policy, self.queue.by_cohort
        status.nearest, status.blocked = self._outlook.around(request, policy, by_side, now)
        has_company = status.nearest is not None or request.size >= seats.min_players
        could_start = has_company and policy.could_start(request, now)
        status.waiting_for = "better_match" if could_start else "players"
        if seats.roles:
            names, missing = (
                list(seats.roles),
                [] if could_start else policy.missing_roles(request, now),
            )
            status.missing_roles = [names[role] for role in missing]

    def _acknowledge(self, request: Request, is_new: bool, forecast: Forecast, now: float) -> None:
        if is_new:
            forecast.count_arrival(request, now)
        if not request.has_left:
            if self.blueprint.is_paused:
                wait = None
            elif is_new:
                wait = forecast.predict(request, self.policy, now)
            else:
                wait = forecast.time_left(request, self.policy, now)
            self._ledger.accepted(request, wait, now)

    def _admit(self, request: Request, now: float) -> bool:
        """Returns whether it is a new arrival, which has replaced nobody."""
        if request.timestamp > now:
            request.timestamp = now
        self.queue.add(request, now)
        group = self.queue.group
        if group is not None and self.queue.searches.has_matched(request, now):
            self.queue.cancel_for(MATCHED_ELSEWHERE, request, now)  # before it can replace anyone
            return False
        is_newest = self._replace_older(request, now)
        if self.early_cancels.count and self.early_cancels.has(request.id, now):
            self.early_cancels.discard(request.id)
            self.queue.cancel_for("cancel", request, now)
        elif not is_newest:
            self.queue.cancel_for("replaced", request, now)
        elif group is not None:
            group.note_arrival(request, self.queue.by_player)
        return request.place == request.order

    def _replace_older(self, request: Request, now: float) -> bool:
        """Returns whether it is the newest of each of its players. Partitions can reorder them."""
        players, by_player = request.claims(), self.queue.by_player
        if players and request.origin[0] == NO_PARTITION:  # as in a trace: its own time decides
            request.origin = (NO_PARTITION, 0, request.timestamp)
        for player in players:
            other = by_player.get(player)
            if other is not None and is_later(other.origin, request.origin):
                return False
        for player in players:
            other = by_player.get(player)
            if other is not None:
                request.succeed(other)
                if self._outlook.forecast is not None:
                    self._outlook.forecast.hand_over(other, request)
                self._end("replaced", other, now)
            by_player[player] = request
        return True

    def _came_after(self, request: Request, cancel: Cancel) -> bool:
        """Nobody seeks and cancels in one millisecond, but a backend may cancel and seek anew."""
        if self.format.group is not None and request.origin[0] != cancel.origin[0]:
            return not is_later(cancel.origin, request.origin)
        return is_later(request.origin, cancel.origin)

    def _end(self, reason: str, request: Request, now: float) -> None:
        self._withdraw(request, now)
        self.queue.cancel_for(reason, request, now)

    def _withdraw(self, request: Request, now: float) -> None:
        if not request.is_held:
            self.policy.remove(request, now)

    def _start_max_wait(self, request: Request, now: float) -> bool:
        """Returns whether the request has time left. If not, it has had its outcome."""
        while self._has_timers and self._end_an_overdue_wait(now):  # or it could meet one of them
            pass
        if request.terms.max_wait == math.inf:
            return True
        deadline = request.must_end_at()
        if deadline <= now:
            self._end_the_wait(request, now)
            return False
        self._has_timers = True
        self._max_waits.set(request, deadline)
        return True

    def _end_an_overdue_wait(self, now: float) -> bool:
        request = self._max_waits.pop_due(now)
        if request is None:
            return False
        self.policy.remove(request, now)
        self._end_the_wait(request, now)
        return True

    def _end_the_wait(self, request: Request, now: float) -> None:
        """Matches or clears a request at its `max_wait`. The policy must not be holding it."""
        is_too_late = now - request.timestamp - request.terms.max_wait > TIMER_TOLERANCE
        line_up = None if is_too_late else self.policy.last_chance(request, now)
        if line_up is None:
            self.queue.clear_for("max_wait", request, now)
        else:
            self.queue.match(line_up, now)

    def _forget_a_match(self, now: float) -> bool:
        opponents = self.referee.opponents
        if not opponents.has_expired(now):
            return False
        self._reconsider(opponents.forget_oldest(), now)
        return True

    def _reconsider(self, players: list[str], now: float) -> None:
        for player in players:
            request = self.queue.by_player.get(player)
            if request is not None:
                self.policy.reconsider(request, now)
