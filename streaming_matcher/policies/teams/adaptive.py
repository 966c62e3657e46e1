"""The adaptive policy for teams: a lobby starts once its players' offers cover its price."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT
from streaming_matcher.policies.teams.full import TeamPolicy
from streaming_matcher.policies.teams.lobby import Candidate, Lobby, members_of
from streaming_matcher.policies.teams.offers import (
    Cheapest,
    offer_after_toll,
    offer_of,
    sight_of,
)
from streaming_matcher.policies.teams.plans import Appraiser, Plans
from streaming_matcher.policies.teams.seniors import with_seniors
from streaming_matcher.policies.teams.swaps import best_proposal
from streaming_matcher.policies.teams.values import Values

# How many lobbies' worth of each size of party are weighed up; at least one. Tuned.
_LOBBIES_AROUND: Final = 1.2
_BEST_SPREAD: Final = 0.9  # Of the nearest players' spread, which a search seldom undercuts. Tuned.


class TeamAdaptive(TeamPolicy[Bid]):
    """A bid's value and offer are for each of its members."""

    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        super().__init__(referee, decisions)
        self._values = Values(referee.format, decisions, self._sizes)
        self._leeway = MOST_LEEWAY * self._penalty

    def learn(self, request: Request, now: float) -> None:
        self._values.learn(request, now)

    def join(self, request: Request, now: float) -> None:
        bid = self._joining_ticket(request, now)
        self._keep(bid)
        self._decide(bid, now)

    def arrive(self, request: Request, now: float) -> None:
        bid = self._values.learn(request, now)
        self._keep(bid)
        self._decide(bid, now)

    def fill(self, bid: Bid, near: list[Bid], now: float) -> Lobby:
        """Takes next whoever is nearest to those taken so far, less what they offer."""
        candidates = [Candidate(other.request, 0.0, offer_after_toll(other, now)) for other in near]
        for each in candidates:
            each.credit = min(SENIORITY_WEIGHT * each.request.head_start(), self._leeway)
        lobby = Lobby(self._referee, candidates)
        newest = bid.request if lobby.admit(bid.request) else None
        while newest is not None and lobby.room:
            taken = self._players - lobby.room
            for each in lobby.candidates:
                each.spread += self._prices.spread_between(newest.members, each.members) / each.size
                each.price = each.spread * (self._players - 1) / taken - each.offer - each.credit
            newest = lobby.take_cheapest()
        return lobby

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._values.dismantle())

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Bid(request, now)

    def _joining_ticket(self, request: Request, now: float) -> Bid:
        return self._values.bid_of(request, now)

    def _reach(self, bid: Bid) -> float:
        return bid.value

    def _review(self, bid: Bid, now: float) -> None:
        self._values.revalue(bid, now)
        self._decide(bid, now)

    def _appraiser(self, now: float) -> Appraiser[Bid]:
        return Cheapest(self._format.seats, True, now)

    def _near(self, bid: Bid, players: int, now: float, radius: float = math.inf) -> list[Bid]:
        near = super()._near(bid, players, now, radius)
        return near + self._sizes.seniors_behind(bid, near, self._leeway, now)

    def _is_worth_it(self, lobby: Lobby, is_flush: bool, now: float) -> bool:
        """Whether a last-chance lobby costs no more than it spares its players.

        The first is spared a clear. One who would soon get another lobby saves only their offer.
        """
        spared = self._penalty * lobby.requests[0].size
        for request in lobby.requests[1:]:
            bid = self._tickets[request]
            self._values.revalue(bid, now)
            is_last = is_flush or self._values.has_no_future(bid, now)
            spared += request.size * (self._penalty if is_last else offer_of(bid, now))
        return lobby.price() <= spared and (is_flush or self._spoiler_of(lobby, now) is None)

    def _decide(self, bid: Bid, now: float) -> None:
        gives_up_at = self._once_clearable(bid.request, self._values.gives_up_at(bid, now))
        shortfall = self._try_to_start(bid, gives_up_at <= now, now)
        if shortfall <= 0:
            if bid.is_indexed:  # a senior has taken its seat
                self._timers.set(bid, now)
            return
        if gives_up_at <= now:
            self._values.pace.clears.count_clear()
            self._clear(bid, now)
        else:
            self._timers.set(bid, self._values.next_review(bid, shortfall, gives_up_at, now))

    def _try_to_start(self, bid: Bid, gives_up: bool, now: float) -> float:
        """Starts a lobby if one pays. This and the next two return the best one's shortfall."""
        # One who is stuck can wait for a newcomer's search to find it.
        if (bid.request in self._stuck and not gives_up) or not self._may_have_a_lobby(bid):
            return math.inf
        players = int(_LOBBIES_AROUND * self._players)
        if self._format.choices:
            return self._try_plans(bid, players, gives_up, now)
        return self._try_among(bid, self._near(bid, players, now), gives_up, now)

    def _try_plans(self, bid: Bid, players: int, gives_up: bool, now: float) -> float:
        """Once a plan has given a lawful lobby, it tries only those that look as if they pay."""
        radius = math.inf if gives_up else sight_of(bid, self._sizes.players / self._players, now)
        plans = Plans(bid, self._format.seats, Cheapest(self._format.seats, gives_up, now))
        least, has_tried = math.inf, False
        for near in self._ever_farther(bid, players, radius, now):
            for plan in plans.among(near):
                if least != math.inf and plan.promise > 0 and not gives_up:
                    break
                takers, has_tried = sorted(plan.adopt(), key=_with_toll), True
                least = min(least, self._try_among(bid, takers, gives_up, now))
                if least <= 0:
                    break
            if least != math.inf:
                return least
        if has_tried and self._format.limits_lobbies and not gives_up:
            self._note_search(bid, self._best_lobby(bid, now))  # which has no limit on its sight
        return least

    def _try_among(self, bid: Bid, near: list[Bid], gives_up: bool, now: float) -> float:
        if not gives_up and (shortfall := self._least_shortfall(bid, near, now)) > 0:
            return shortfall
        lobby = self._lobby_around(bid, near, now)
        if lobby is not None or not self._format.choices:
            self._note_search(bid, lobby)
        if lobby is None:
            return math.inf
        for _ in range(self._most_spoilers + 1):
            if gives_up:
                self._offer_penalties(lobby, now)
            lobby, shortfall = self._best_bargain(lobby, now)
            if shortfall > 0:
                return shortfall
            spoiler = self._spoiler_of(lobby, now)
            if spoiler is None:
                tolls = {each.request: each.toll * each.request.size for each in (bid, *near)}
                lobby = with_seniors(lobby, tolls, self._prices, self._leeway, now)
                self._start(lobby, now)
                return shortfall
            rest = [other for other in near if other.request is not spoiler]
            lobby = self.fill(bid, rest, now)
            if len(rest) == len(near) or not lobby.is_lawful():
                break
            near = rest
        return math.inf

    def _best_bargain(self, lobby: Lobby, now: float) -> tuple[Lobby, float]:
        """This lobby or a better one that is a swap away, with its shortfall."""
        offers = [offer_after_toll(self._tickets[each], now) for each in lobby.requests]
        taken = [Candidate(each, 0.0, offers[at]) for at, each in enumerate(lobby.requests)]
        spread = self._prices.spread_within(members_of(taken))
        shortfall = spread - sum([each.size * each.offer for each in taken])
        if shortfall > 0:
            return lobby, shortfall
        best = best_proposal(lobby, taken, self._prices, shortfall)
        return best.lobby, best.shortfall

    def _spoiler_of(self, lobby: Lobby, now: float) -> Request | None:
        return self._values.spoiler_of(lobby, self._tickets, now)

    def _offer_penalties(self, lobby: Lobby, now: float) -> None:
        """The seed is giving up, so it offers the penalty. So does any other who is hopeless."""
        self._tickets[lobby.requests[0]].value = self._penalty
        for request in lobby.requests[1:]:
            bid = self._tickets[request]
            self._values.revalue(bid, now)
            if self._values.is_hopeless(bid, now):
                bid.value = self._penalty

    def _least_shortfall(self, bid: Bid, near: list[Bid], now: float) -> float:
        """A quick guess from the nearest players, on which no search improves by much."""
        members = list(bid.request.members)
        offers = len(members) * offer_after_toll(bid, now)
        for other in near:
            some = other.request.members[: self._players - len(members)]
            members += some
            offers += len(some) * offer_after_toll(other, now)
            if len(members) == self._players:
                return _BEST_SPREAD * self._prices.spread_within(tuple(members)) - offers
        return 0.0


def _with_toll(bid: Bid) -> float:
    return bid.distance + bid.toll
