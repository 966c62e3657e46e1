"""The baseline for teams, as other matchmakers do it: seed, add the nearest, and widen with age."""

import math

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.ranges import Ranges
from streaming_matcher.policies.seniority import by_seniority
from streaming_matcher.policies.teams.full import TeamPolicy
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.policies.teams.plans import Appraiser, Plan, Plans
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.timers.deadlines import NEVER, after


class _Soonest(Appraiser[Ticket]):
    """The best plan is the one whose lobby is first within the ranges."""

    def __init__(self, ranges: Ranges, seats: Seats) -> None:
        super().__init__(seats)
        self._ranges = ranges

    def promise_of(self, plan: Plan[Ticket]) -> float:
        ages = [self._ranges.age_to_cover(0.0, plan.own_toll)] * plan.seed.request.size
        for at, other in enumerate(plan.takers):
            toll = max(plan.own_toll, plan.tolls[at])
            ages += [self._ranges.age_to_cover(other.distance, toll)] * other.request.size
        ages.sort()
        return ages[self._seats.players - 1]

    def least_promise(self, plan: Plan[Ticket], own_toll: float) -> float:
        return max(plan.promise, self._ranges.age_to_cover(0.0, own_toll))


class TeamWindow(TeamPolicy[Ticket]):
    """A lobby starts once all of it is within its seed's range. The oldest seed is tried first."""

    def __init__(
        self, referee: Referee, decisions: Decisions, clear_after: float | None, ranges: Ranges
    ) -> None:
        super().__init__(referee, decisions)
        self._clear_after = self._penalty if clear_after is None else clear_after
        self._ranges = ranges

    def join(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        self._keep(ticket)
        near = self._near(ticket, 2 * self._players, now)[: 2 * self._players]
        seeds = [(other, self._first_chance(other, request)) for other in near] + [(ticket, -NEVER)]
        seeds.sort(key=lambda seed: by_seniority(seed[0].request))
        for seed, in_range_at in seeds:
            if in_range_at > now:
                self._timers.set(seed, min(seed.due, in_range_at))
            else:
                self._review(seed, now)
                if not ticket.is_indexed:
                    return

    def fill(self, ticket: Ticket, near: list[Ticket], now: float) -> Lobby:
        candidates = [Candidate(other.request, other.distance) for other in near]
        for at, other in enumerate(near if self._format.choices else []):
            candidates[at].price = self._ranges.age_to_cover(other.distance, other.toll)
        lobby = Lobby(self._referee, candidates)
        if lobby.admit(ticket.request):
            lobby.fill_by_price()
        return lobby

    def _new_ticket(self, request: Request, now: float) -> Ticket:
        return Ticket(request, now)

    def _appraiser(self, now: float) -> Appraiser[Ticket]:
        return _Soonest(self._ranges, self._format.seats)

    def _review(self, seed: Ticket, now: float) -> None:
        if not seed.is_indexed:
            return
        due, lobby = self._soonest_lobby(seed, now)
        if lobby is not None:
            others = [self._tickets[each] for each in lobby.requests[1:]]
            widest = max([other.distance for other in others], default=0.0)
            due = self._range_covers(seed, widest, max([each.toll for each in (seed, *others)]))
            if due <= now:
                self._start(lobby, now)
                return
        clear_due = self._clear_due(seed.request, self._clear_after)
        if clear_due <= now:
            self._clear(seed, now)
        else:
            self._timers.set(seed, max(min(due, clear_due), after(now, 0.0)))

    def _soonest_lobby(self, seed: Ticket, now: float) -> tuple[float, Lobby | None]:
        """The seed's best lobby, or else a time before which none can be within its ranges."""
        if not self._format.choices or not self._may_have_a_lobby(seed):
            lobby = self._best_lobby(seed, now)
            self._note_search(seed, lobby)
            return NEVER, lobby
        plans = Plans(seed, self._format.seats, self._appraiser(now))
        for near in self._ever_farther(seed, self._players, math.inf, now):
            for plan in plans.among(near):
                if (due := seed.request.timestamp + plan.promise) > now:
                    self._stuck.discard(seed.request)
                    return due, None
                if (lobby := self._lobby_around(seed, plan.adopt(), now)) is not None:
                    self._note_search(seed, lobby)
                    return NEVER, lobby
        self._note_search(seed, None)
        return NEVER, None

    def _first_chance(self, found: Ticket, newcomer: Request) -> float:
        """The earliest time for a lobby with both. Some player pays at least an even toll."""
        toll = found.toll / (found.request.size + newcomer.size)
        return self._range_covers(found, found.distance - found.toll, toll)

    def _range_covers(self, seed: Ticket, distance: float, toll: float) -> float:
        age = self._ranges.age_to_cover(distance, toll)
        return seed.request.timestamp + age if age > 0 else -NEVER
