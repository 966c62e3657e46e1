"""The baseline for teams, as other matchmakers do it: seed, add the nearest, and widen with age."""

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seniority import by_seniority
from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.timers.deadlines import NEVER, after


class TeamWindow(TeamPolicy[Ticket]):
    """A lobby starts once all of it is within its seed's range. The oldest seed is tried first."""

    def __init__(
        self,
        referee: Referee,
        decisions: Decisions,
        clear_after: float | None,
        start: float,
        growth: float,
    ) -> None:
        super().__init__(referee, decisions)
        self._clear_after = self._penalty if clear_after is None else clear_after
        self._start_range = start
        self._growth = growth

    def join(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._keep(ticket)
        near = self._near(ticket, 2 * self._players, now)[: 2 * self._players]
        seeds = [(other, other.distance) for other in near] + [(ticket, 0.0)]
        seeds.sort(key=lambda seed: by_seniority(seed[0].request))
        for seed, distance in seeds:
            in_range_at = self._range_covers(seed, distance)
            if in_range_at > now:
                self._timers.set(seed, min(seed.due, in_range_at))
            else:
                self._review(seed, now)
                if not ticket.is_indexed:
                    return

    def fill(self, ticket: Ticket, near: list[Ticket], now: float) -> Lobby:
        lobby = Lobby(self._referee, [Candidate(other.request, other.distance) for other in near])
        if lobby.admit(ticket.request):
            lobby.fill_by_price()
        return lobby

    def _new_ticket(self, request: Request, now: float) -> Ticket:
        return Ticket(request, now)

    def _review(self, seed: Ticket, now: float) -> None:
        if not seed.is_indexed:
            return
        due, lobby = NEVER, self._best_lobby(seed, now)
        self._note_search(seed, lobby)
        if lobby is not None:
            widest = max([self._tickets[each].distance for each in lobby.requests[1:]], default=0.0)
            due = self._range_covers(seed, widest)
            if due <= now:
                self._start(lobby, lobby.teams(), now)
                return
        clear_due = self._clear_due(seed.request, self._clear_after)
        if clear_due <= now:
            self._clear(seed, now)
        else:
            self._timers.set(seed, max(min(due, clear_due), after(now, 0.0)))

    def _range_covers(self, seed: Ticket, distance: float) -> float:
        if distance <= self._start_range:
            return -NEVER
        return seed.request.timestamp + (distance - self._start_range) / self._growth
