"""The adaptive policy for teams: a lobby starts once its players' offers cover its distance."""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.patience import Patience
from streaming_matcher.policies.adaptive.policy import LONGEST_WAIT, next_review, offer
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.cost import points_of
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.policies.teams.pace import Pace
from streaming_matcher.policies.teams.swaps import best_proposal
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER, after

_SCALE: Final = 0.5  # of the value that a pair's request would have among as many rivals
_GROWTH: Final = 0.3  # of its wait, added to a player's offer
_HOPELESS_PENALTIES: Final = 0.9  # an outlier with this value gives up
_HOPELESS_IF_TYPICAL: Final = 0.35  # less, where all are as slow
_TOO_SLOW: Final = 0.75  # penalties of waiting, which leaves too little for a lobby's distance
_LOBBIES_AROUND: Final = 1.2  # how many lobbies' worth of each size of party are weighed up
_REVIEW_AFTER: Final = 0.7  # values
_BEST_SPREAD: Final = 0.9  # of the nearest players' spread, which a search seldom undercuts


class TeamAdaptive(TeamPolicy):
    """A ticket's value and offer are for each of its players."""

    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        others = self._players - 1
        self._arrivals = Arrivals(model.space, model.penalty / _SCALE, model.max_distance, others)
        self._patience = Patience(model.space, others)
        self._pace = Pace(self._players)

    def add(self, request: Request, now: float) -> None:
        ticket, value, hold = Ticket(request, now), 0.0, 0.0
        self._pace.arrive(request.size(), now)
        for point in points_of(request):
            value = _SCALE * self._arrivals.arrive(IndexedPoint(None, point), now)
            hold = self._patience.arrive(point, value, now)
        ticket.value, ticket.held_until = value + self._own_spread(request), now + hold
        self._enqueue(ticket)
        self._decide(ticket, now)

    def fill(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> Lobby:
        """Takes next whoever is nearest to those taken so far, less what they offer."""
        candidates = [Candidate(place.item, 0.0, _offer(place.item, now)) for place in near]
        lobby = Lobby(self._cost, candidates, self._rules)
        newest = ticket if lobby.admit(ticket) else None
        while newest is not None and lobby.room:
            points, taken = points_of(newest.request), self._players - lobby.room
            for each in lobby.candidates:
                each.spread += self._cost.spread_between(points, each.points) / each.size
                each.price = each.spread * (self._players - 1) / taken - each.offer
            newest = lobby.take_cheapest()
        return lobby

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._arrivals.dismantle())

    def _review(self, ticket: Ticket, now: float) -> None:
        self._revalue(ticket, now)
        self._decide(ticket, now)

    def _revalue(self, ticket: Ticket, now: float) -> None:
        value = _SCALE * self._arrivals.value_at(ticket.place, now)
        overdue = min((now - ticket.entered) / LONGEST_WAIT, self._penalty)
        ticket.value = max(value + self._own_spread(ticket.request), overdue)

    def _own_spread(self, request: Request) -> float:
        """What a party of unequal players adds to any lobby, so that no wait can save it."""
        points = points_of(request)
        if len(points) == 1:
            return 0.0
        strangers = self._players - len(points)
        from_centre = self._cost.spread_between(points, [request.point])
        return (self._cost.spread_within(points) + strangers * from_centre) / len(points)

    def _decide(self, ticket: Ticket, now: float) -> None:
        gives_up_at = self._gives_up_at(ticket, now)
        shortfall = self._try_to_start(ticket, gives_up_at <= now, now)
        if shortfall <= 0:
            return
        if gives_up_at <= now:
            self._clear(ticket, now)
        elif shortfall != NEVER or gives_up_at != NEVER:
            due = next_review(ticket, _REVIEW_AFTER * ticket.value, gives_up_at, now)
            # By then their waits will have made it up. Some may leave first, hence the floor.
            pause = max(shortfall / (_GROWTH * self._players), (due - now) / 8)
            self._timers.set(ticket, min(due, after(now, pause)))

    def _gives_up_at(self, ticket: Ticket, now: float) -> float:
        latest = ticket.entered + LONGEST_WAIT * self._penalty
        time = ticket.held_until if self._is_hopeless(ticket, now) else latest
        return self._once_clearable(ticket.request, time)

    def _is_hopeless(self, ticket: Ticket, now: float) -> bool:
        """In a slow pool a player must wait for the others, however near they are."""
        wait = self._arrivals.lulls.remaining(now) + self._pace.wait_to_fill(self._sizes.players)
        if wait >= _TOO_SLOW * self._penalty:
            return True
        typical = min(1.0, _SCALE * self._arrivals.typical_value / ticket.value)
        return (
            ticket.value >= (_HOPELESS_PENALTIES - _HOPELESS_IF_TYPICAL * typical) * self._penalty
        )

    def _try_to_start(self, ticket: Ticket, gives_up: bool, now: float) -> float:
        """Returns by how much the best lobby's distance is more than its players offer."""
        if self._sizes.players < self._players:
            return NEVER
        near = self._near(ticket, int(_LOBBIES_AROUND * self._players))
        if not gives_up and (shortfall := self._least_shortfall(ticket, near, now)) > 0:
            return shortfall
        lobby = self._lobby_around(ticket, near, now)
        if lobby is None:
            return NEVER
        if gives_up:
            self._offer_penalties(lobby, now)
        members = [Candidate(each, 0.0, _offer(each, now)) for each in lobby.tickets]
        spread = self._cost.spread_within([point for each in members for point in each.points])
        shortfall = spread - sum([each.size * each.offer for each in members])
        if shortfall > 0:
            return shortfall
        best = best_proposal(lobby, members, self._cost, shortfall)
        if best.shortfall <= 0:
            self._start(best.tickets, best.teams, now)
        return best.shortfall

    def _offer_penalties(self, lobby: Lobby, now: float) -> None:
        """Its first member gives up. Others may be about to, which their values do not show yet."""
        lobby.tickets[0].value = self._penalty
        for member in lobby.tickets[1:]:
            self._revalue(member, now)
            if self._is_hopeless(member, now):
                member.value = self._penalty

    def _least_shortfall(self, ticket: Ticket, near: list[IndexedPoint], now: float) -> float:
        """A quick guess from the nearest players, on which no search improves by much."""
        points = list(points_of(ticket.request))
        offers = len(points) * _offer(ticket, now)
        for place in near:
            other: Ticket = place.item
            some = points_of(other.request)[: self._players - len(points)]
            points += some
            offers += len(some) * _offer(other, now)
            if len(points) == self._players:
                return _BEST_SPREAD * self._cost.spread_within(points) - offers
        return 0.0


def _offer(ticket: Ticket, now: float) -> float:
    return offer(ticket, now) + _GROWTH * (now - ticket.entered)
