"""The adaptive policy for teams: a lobby starts once its players' offers cover its distance."""

from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.patience import Patience
from streaming_matcher.policies.adaptive.policy import next_review, offer
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.cost import Teams, points_of
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Point
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER

_SCALE = 0.5
_GROWTH = 0.3
_HOPELESS = 0.6
_LONGEST_WAIT = 3.0
_RELIEF = 1.0
_WIDE = 1.0
_EXTRA = 1.2
_REVIEW = 0.7
_SWAPS = 4
_PRE = 0.9


class _Proposal:
    """A full lobby. `shortfall` is by how much its distance is more than its players offer."""

    def __init__(self, tickets: list[Ticket], teams: Teams, shortfall: float) -> None:
        self.tickets = tickets
        self.teams = teams
        self.shortfall = shortfall


class TeamAdaptive(TeamPolicy):
    """A ticket's value and offer are for each of its players."""

    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        others = self._players - 1
        self._arrivals = Arrivals(model.space, model.penalty / _SCALE, model.max_distance, others)
        self._patience = Patience(model.space, others)

    def add(self, request: Request, now: float) -> None:
        ticket, value, hold = Ticket(request, now), 0.0, 0.0
        for point in points_of(request):
            value = _SCALE * self._arrivals.arrive(IndexedPoint(None, point), now)
            hold = self._patience.arrive(point, value, now)
        ticket.value, ticket.held_until = value + self._own_spread(request), now + hold
        self._enqueue(ticket)
        self._decide(ticket, now)

    def advance(self, now: float) -> None:
        while (ticket := self._timers.pop_due(now)) is not None:
            self._revalue(ticket, now)
            self._decide(ticket, now)

    def fill(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> Lobby:
        """Takes next whoever is nearest to those taken so far, less what they offer."""
        candidates = [
            Candidate(place.item, 0.0, _RELIEF * _offer(place.item, now)) for place in near
        ]
        lobby = Lobby(self._cost, candidates, self._rules)
        newest = ticket if lobby.admit(ticket) else None
        while newest is not None and lobby.room:
            points, taken = points_of(newest.request), self._players - lobby.room
            for each in lobby.candidates:
                each.spread += self._cost.spread_between(points, each.points) / each.size
                each.price = each.spread * (self._players - 1) / taken - each.offer
            newest = lobby.take_cheapest()
        return lobby

    def _revalue(self, ticket: Ticket, now: float) -> None:
        value = _SCALE * self._arrivals.value_at(ticket.place, now)
        overdue = min((now - ticket.entered) / _LONGEST_WAIT, self._penalty)
        ticket.value = max(value + self._own_spread(ticket.request), overdue)

    def _own_spread(self, request: Request) -> float:
        """What a party of unequal players adds to any lobby, so that no wait can save it."""
        points = points_of(request)
        if len(points) == 1:
            return 0.0
        strangers = self._players - len(points)
        from_centre = self._cost.spread_between(points, [request.point])
        return _WIDE * (self._cost.spread_within(points) + strangers * from_centre) / len(points)

    def _decide(self, ticket: Ticket, now: float) -> None:
        gives_up_at = self._gives_up_at(ticket)
        proposal = self._propose(ticket, gives_up_at <= now, now)
        if proposal is not None and proposal.shortfall <= 0:
            self._start(proposal.tickets, proposal.teams, now)
        elif gives_up_at <= now:
            self._clear(ticket, now)
        elif proposal is not None or gives_up_at != NEVER:
            due = next_review(ticket, _REVIEW * ticket.value, gives_up_at, now)
            if proposal is not None:
                # By then their waits will have made it up. Some may leave first, hence the floor.
                pause = max(proposal.shortfall / (_GROWTH * self._players), (due - now) / 8)
                due = min(due, now + pause)
            self._timers.set(ticket, due)

    def _gives_up_at(self, ticket: Ticket) -> float:
        penalty = self._penalty
        is_hopeless = ticket.value >= _HOPELESS * penalty
        time = ticket.held_until if is_hopeless else ticket.entered + _LONGEST_WAIT * penalty
        return self._once_clearable(ticket.request, time)

    def _propose(self, ticket: Ticket, gives_up: bool, now: float) -> _Proposal | None:
        if self._sizes.players < self._players:
            return None
        near = self._near(ticket, int(_EXTRA * self._players))
        if not gives_up and (shortfall := self._least_shortfall(ticket, near, now)) > 0:
            return _Proposal([], [], shortfall)
        lobby = self._lobby_around(ticket, near, now)
        if lobby is None:
            return None
        if gives_up:  # the others may be about to, which their values do not show yet
            for member in lobby.tickets:
                self._revalue(member, now)
                if member.value >= _HOPELESS * self._penalty or member is ticket:
                    member.value = self._penalty
        points = [point for member in lobby.tickets for point in points_of(member.request)]
        offers = sum([member.request.size() * _offer(member, now) for member in lobby.tickets])
        before_split = self._cost.spread_within(points) - offers
        if before_split > 0:
            return _Proposal(lobby.tickets, [], before_split)
        best = self._split(lobby, before_split)
        lobby.candidates.sort(key=lambda candidate: candidate.price)
        for spare in lobby.candidates[: int(_SWAPS)] if self._cost.is_balanced else []:
            for member in lobby.tickets[1:]:
                if member.request.size() == spare.size:
                    swapped = before_split + self._change(points, member, spare, now)
                    if swapped < min(best.shortfall, 0.0):
                        tickets = [
                            spare.ticket if each is member else each for each in lobby.tickets
                        ]
                        trial = Lobby(
                            self._cost, [Candidate(each, 0.0) for each in tickets], self._rules
                        )
                        trial.fill_by_price()
                        if (
                            not trial.room
                            and (other := self._split(trial, swapped)).shortfall < best.shortfall
                        ):
                            best = other
        return best

    def _least_shortfall(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> float:
        """A quick guess from the nearest players, on which no search improves by much."""
        points, offers = (
            list(points_of(ticket.request)),
            ticket.request.size() * _offer(ticket, now),
        )
        for place in near:
            other: Ticket = place.item
            some = points_of(other.request)[: self._players - len(points)]
            points += some
            offers += len(some) * _offer(other, now)
            if len(points) == self._players:
                return _PRE * self._cost.spread_within(points) - offers
        return 0.0

    def _split(self, lobby: Lobby, before_split: float) -> _Proposal:
        teams = lobby.teams()
        imbalance = self._cost.imbalance_weight * self._cost.imbalance(teams)
        return _Proposal(lobby.tickets, teams, before_split + imbalance)

    def _change(self, points: list[Point], member: Ticket, spare: Candidate, now: float) -> float:
        """In the spread less the offers, if the spare took the member's place."""
        cost, own = self._cost, points_of(member.request)
        lost = cost.spread_between(points, own) - cost.spread_within(own)
        gained = cost.spread_between(points, spare.points) - cost.spread_between(own, spare.points)
        offers = spare.size * (_offer(spare.ticket, now) - _offer(member, now))
        return gained + cost.spread_within(spare.points) - lost - offers


def _offer(ticket: Ticket, now: float) -> float:
    return offer(ticket, now) + _GROWTH * (now - ticket.entered)
