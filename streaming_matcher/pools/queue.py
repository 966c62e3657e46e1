"""Who waits in a pool, and the ways out of it.

Invariants:
- An accepted request is in `waiting`, or it has had its outcome. Between the two it is `_leaving`,
  so that it can be found wherever a bug may strike.
- Every outcome passes through `_finish`, and every match through `match`, which keeps the rules.
"""

from typing import Final

from streaming_matcher.model.cost import cost_of_cancel, cost_of_clear
from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.patience import Patience
from streaming_matcher.pools.events import MATCHED_ELSEWHERE
from streaming_matcher.pools.games import Games
from streaming_matcher.pools.group import Group, Searches
from streaming_matcher.pools.large_dict import large_dict
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.outlook import Outlook
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.timers.deadlines import NEVER

# Besides its record. By judgement: over the most that docs/performance.md finds.
_BYTES_A_REQUEST: Final = 2_600


class Queue(Decisions):
    def __init__(
        self, name: str, referee: Referee, ledger: Ledger, dedupe_window: float, estimates: bool
    ) -> None:
        self.waiting: dict[str, Request] = large_dict()  # by id, in the order of admission
        self.by_player: dict[str, Request] = large_dict()  # and by game; see `Request.claims`
        self.by_cohort = {side: 0 for side in referee.format.sides if side is not None}
        self.bytes = 0
        self.finished = RecentIds(dedupe_window)
        self.games = Games(dedupe_window)
        self.group: Group | None = None  # once it is in use, among the others of its engine
        self.searches = Searches(dedupe_window)
        self.outlook = Outlook(referee, self.waiting, estimates)
        self.spared: list[Request] | None = None  # while a pause ends, in place of clears
        self._name = name
        self._referee = referee
        self._format = referee.format
        self._has_cohorts = bool(self._format.sides) or self._format.seats.has_teams
        self._ledger = ledger
        self._patience = {
            terms.side: Patience(terms.cancel_penalty)
            for terms in self._format.sides.values() or [self._format.terms]
            if terms.cancel_penalty
        }
        self._admitted = 0
        self._leaving: list[Request] = []

    def add(self, request: Request, now: float) -> None:
        """Admits it, but not yet under its players, since it may be the one that is replaced."""
        self.waiting[request.id] = request
        request.joined = now
        request.order = request.place = self._admitted = self._admitted + 1
        self.bytes += _BYTES_A_REQUEST + request.record_bytes
        if self._has_cohorts:
            self._count(request, 1)
        if request.terms.cancel_penalty:
            self._patience[request.terms.side].enter(request, now)

    def remove(self, request: Request, now: float) -> None:
        """Takes it out, and writes no outcome."""
        del self.waiting[request.id]
        self.bytes -= _BYTES_A_REQUEST + request.record_bytes
        if self._has_cohorts:
            self._count(request, -1)
        for player in request.claims():
            if self.by_player.get(player) is request:
                del self.by_player[player]
        if request.terms.cancel_penalty and not request.was_paused:
            self._patience[request.terms.side].leave(request, now)
        self.outlook.remove(request, now)
        request.due = NEVER

    def stop_learning_from(self, request: Request, now: float) -> None:
        """Marks one who waits in a pause, as that says nothing of usual waits or patience."""
        if request.terms.cancel_penalty and not request.was_paused:
            self._patience[request.terms.side].leave(request, now)
        if self.outlook.forecast is not None:
            self.outlook.forecast.cut_short(request, now)
        request.was_paused = True

    def unanswered(self) -> list[Request]:
        """All that is owed an outcome, in the order of admission, even after an exception."""
        if not self._leaving:
            return list(self.waiting.values())
        return sorted({*self._leaving, *self.waiting.values()}, key=lambda request: request.order)

    def match(self, line_up: LineUp, now: float) -> None:
        if not self._referee.allows(line_up, now):
            raise RuntimeError(f"the policy of pool {self._name!r} broke a limit or a rule")
        cost = self._format.prices.cost_of_match(line_up, now)
        for request in line_up.requests:
            self._finish(request, now)
        booking = self._ledger.match(line_up, self._format, cost, now)
        self._leaving.clear()
        if self.group is not None:
            self.group.note_match(line_up.requests, self.searches, now)
        if booking.cast is not None:
            self.outlook.role_waits.note_match(booking.cast, now)
        if self._format.seats.has_backfill:
            self.games.note_match(line_up, booking.event.id, now)
        self._referee.note_match(line_up, now)
        for request in line_up.requests:
            request.shed()

    def clear(self, request: Request, now: float) -> None:
        if self.spared is None:
            self.clear_for("penalty", request, now)
        else:
            self.spared.append(request)

    def clear_for(self, reason: str, request: Request, now: float) -> None:
        self.outlook.role_waits.note_clear(request, now)
        self._finish(request, now)
        self._ledger.cleared(request, reason, cost_of_clear(request, now), now)
        self._leaving.pop().shed()

    def patience_of(self, request: Request) -> Patience | None:
        return self._patience.get(request.terms.side)

    def cancel_for(self, reason: str, request: Request, now: float) -> None:
        has_given_up = reason == "cancel"
        if has_given_up and request.terms.cancel_penalty and not request.was_paused:
            self._patience[request.terms.side].count_giving_up(request, now)
        if reason != MATCHED_ELSEWHERE:
            self.outlook.withdraw(request)
        self._finish(request, now)
        self._ledger.cancelled(request, reason, cost_of_cancel(request, has_given_up, now), now)
        self._leaving.pop().shed()

    def _finish(self, request: Request, now: float) -> None:
        """Takes it out for good. Its event must be written next."""
        if request.has_left:
            raise RuntimeError(f"the policy of pool {self._name!r} served a request twice")
        request.has_left = True
        self._leaving.append(request)
        self.remove(request, now)
        self.finished.add(request.id, now)

    def _count(self, request: Request, change: int) -> None:
        cohort = self._format.cohort_of(request)
        if cohort is not None:
            self.by_cohort[cohort] = self.by_cohort.get(cohort, 0) + change
