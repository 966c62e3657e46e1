"""The adaptive policy for teams: a lobby starts once its players' offers cover its price."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Member, Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.bid import LONGEST_WAIT, Bid
from streaming_matcher.policies.adaptive.followers import Followers
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT
from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.lobby import Candidate, Lobby, members_of
from streaming_matcher.policies.teams.offers import (
    GROWTH,
    Cheapest,
    offer_after_toll,
    offer_of,
    reach_of,
)
from streaming_matcher.policies.teams.outliers import outlier_of
from streaming_matcher.policies.teams.pace import Pace
from streaming_matcher.policies.teams.plans import Appraiser, Plans
from streaming_matcher.policies.teams.seniors import with_seniors
from streaming_matcher.policies.teams.swaps import best_proposal
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER, after

_SCALE: Final = 0.5  # Of the value that a pair's request would have among as many others. Tuned.
_HOPELESS_PENALTIES: Final = 0.9  # An outlier with this value gives up. Tuned.
_HOPELESS_IF_TYPICAL: Final = 0.35  # Less, where all are as slow. Flat.
# Penalties of waiting, which leave too little for a lobby's distance. Tuned.
_TOO_SLOW: Final = 0.75
# How many lobbies' worth of each size of party are weighed up; at least one. Tuned.
_LOBBIES_AROUND: Final = 1.2
_REVIEW_AFTER: Final = 0.7  # Values. Tuned.
_MOST_EARLY_REVIEWS: Final = 8  # Within one such pause, of a lobby that nearly pays. Flat.
_BEST_SPREAD: Final = 0.9  # Of the nearest players' spread, which a search seldom undercuts. Tuned.
# Of the wait for an outlier's replacement. By judgement: a near tie goes to the better game.
_SHARE_OF_DELAY: Final = 0.5
_SIGHT: Final = 6.0  # Offers. With choices, a search in a crowd looks no farther, for speed. Flat.
# Lobbies' worth of players. By judgement: among fewer, an outlier may be one of the nearest.
_CROWD: Final = 5


class TeamAdaptive(TeamPolicy[Bid]):
    """A bid's value and offer are for each of its members."""

    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        super().__init__(referee, decisions)
        format, others = referee.format, self._players - 1
        self._arrivals = Arrivals(format, self._penalty / _SCALE, format.radius, others, 1 / _SCALE)
        self._followers = Followers(format.space, others)
        self._pace = Pace(self._players)
        self._leeway = MOST_LEEWAY * self._penalty

    def learn(self, request: Request, now: float) -> None:
        self._learn(request, now)

    def join(self, request: Request, now: float) -> None:
        bid = Bid(request, now)
        self._arrivals.begin(now)
        bid.grace_ends = bid.joined + self._followers.grace_for(self._revalue(bid, now), bid.haste)
        self._keep(bid)
        self._decide(bid, now)

    def arrive(self, request: Request, now: float) -> None:
        bid = self._learn(request, now)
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
        return chain(super().dismantle(), self._arrivals.dismantle())

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Bid(request, now)

    def _reach(self, bid: Bid) -> float:
        return bid.value

    def _learn(self, request: Request, now: float) -> Bid:
        bid, value, grace = Bid(request, now), 0.0, 0.0
        self._pace.arrive(request.size, now)
        scale = self._hurry(bid, now)
        for member in request.members:
            value = scale * self._arrivals.arrive(Place(member.point), request, now)
            grace = self._followers.arrive(member.point, request.wishes, value, bid.haste, now)
        bid.take_prospect(self._arrivals)
        bid.value, bid.grace_ends = self._with_own_spread(value, request), now + grace
        return bid

    def _review(self, bid: Bid, now: float) -> None:
        self._revalue(bid, now)
        self._decide(bid, now)

    def _revalue(self, bid: Bid, now: float) -> float:
        """Returns the value of a solo newcomer at its place."""
        value = self._hurry(bid, now) * self._arrivals.value_at(bid, bid.request, now)
        bid.take_prospect(self._arrivals)
        bid.value = max(self._with_own_spread(value, bid.request), bid.overdue_value(now))
        return value

    def _hurry(self, bid: Bid, now: float) -> float:
        """Returns the factor on what a pair's request would be worth."""
        typical = _SCALE * self._arrivals.typical_value
        return _SCALE * bid.hurry(self._decisions, self._arrivals, typical, now)

    def _appraiser(self, now: float) -> Appraiser[Bid]:
        return Cheapest(self._players, True, now)

    def _near(self, bid: Bid, players: int, now: float, radius: float = math.inf) -> list[Bid]:
        near = super()._near(bid, players, now, radius)
        return near + self._sizes.seniors_behind(bid, near, self._leeway, now)

    def _is_worth_it(self, lobby: Lobby, is_flush: bool, now: float) -> bool:
        """Those who have a lobby coming are spared little by another's last chance."""
        spared = self._penalty * lobby.requests[0].size
        for request in lobby.requests[1:]:
            bid = self._tickets[request]
            self._revalue(bid, now)
            is_last = is_flush or self._has_no_future(bid, now)
            spared += request.size * (self._penalty if is_last else offer_of(bid, now))
        return lobby.price() <= spared and (is_flush or self._spoiler_of(lobby, now) is None)

    def _has_no_future(self, bid: Bid, now: float) -> bool:
        return bid.request.must_end_at() - now <= bid.value or self._is_hopeless(bid, now)

    def _with_own_spread(self, value: float, request: Request) -> float:
        """A party of unequal players adds to any lobby's spread, which no wait can save.

        That also hides some of the strangers' spread, so the two add as errors do. Their sum would
        let parties buy their way past solo players.
        """
        if request.size == 1:
            return value
        members, strangers = request.members, self._players - request.size
        from_centre = self._prices.spread_between(members, (Member(request.point),))
        own = (self._prices.spread_within(members) + strangers * from_centre) / request.size
        return math.hypot(value, own)

    def _decide(self, bid: Bid, now: float) -> None:
        gives_up_at = self._gives_up_at(bid, now)
        shortfall = self._try_to_start(bid, gives_up_at <= now, now)
        if shortfall <= 0:
            if bid.is_indexed:  # a senior has taken its seat
                self._timers.set(bid, now)
            return
        if gives_up_at <= now:
            self._pace.clears.count_clear()
            self._clear(bid, now)
        elif shortfall != math.inf or gives_up_at != NEVER:
            due = bid.next_review(_REVIEW_AFTER * bid.value, gives_up_at, now)
            # By then their waits will have made it up. Some may leave first, hence the floor.
            growth = GROWTH * bid.haste * self._players
            pause = max(shortfall / growth, (due - now) / _MOST_EARLY_REVIEWS)
            self._timers.set(bid, min(due, after(now, pause)))

    def _gives_up_at(self, bid: Bid, now: float) -> float:
        penalty = self._penalty / bid.haste  # as a time
        time = bid.joined + LONGEST_WAIT * penalty
        if self._is_hopeless(bid, now):
            time = max(bid.grace_ends, bid.joined + self._pace.benefit_of_doubt() * penalty)
        return self._once_clearable(bid.request, time)

    def _is_hopeless(self, bid: Bid, now: float) -> bool:
        """In a slow pool a player must wait for the others, however near they are."""
        wait = self._pace.wait_to_fill(math.ceil(self._sizes.players * bid.share)) / bid.share
        wait += self._arrivals.lulls.remaining(now)
        if bid.haste * wait >= _TOO_SLOW * self._penalty:
            return True
        typical = min(1.0, _SCALE * self._arrivals.typical_value / bid.value)
        return bid.is_worth(_HOPELESS_PENALTIES - _HOPELESS_IF_TYPICAL * typical, self._penalty)

    def _try_to_start(self, bid: Bid, gives_up: bool, now: float) -> float:
        """This and the next two return by how much the best lobby's price is over its offers."""
        # One who is stuck can wait for a newcomer's search to find it.
        if (bid.request in self._stuck and not gives_up) or not self._may_have_a_lobby(bid):
            return math.inf
        players = int(_LOBBIES_AROUND * self._players)
        if self._format.choices:
            return self._try_plans(bid, players, gives_up, now)
        return self._try_among(bid, self._near(bid, players, now), gives_up, now)

    def _try_plans(self, bid: Bid, players: int, gives_up: bool, now: float) -> float:
        """After the first lawful one, only those that look as if they would pay."""
        is_crowded = self._sizes.players > _CROWD * self._players
        radius = _SIGHT * reach_of(bid, now) if is_crowded and not gives_up else math.inf
        plans = Plans(bid, self._format.seats, Cheapest(self._players, gives_up, now))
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
        while lobby is not None:
            if gives_up:
                self._offer_penalties(lobby, now)
            lobby, shortfall = self._best_bargain(lobby, now)
            if shortfall > 0:
                return shortfall
            spoiler = self._spoiler_of(lobby, now)
            if spoiler is None:
                tolls = {each.request: each.toll * each.request.size for each in (bid, *near)}
                lobby = with_seniors(lobby, tolls, self._prices, self._leeway, now)
                self._start(lobby, lobby.teams(), now)
                return shortfall
            rest = [other for other in near if other.request is not spoiler]
            lobby = self.fill(bid, rest, now)
            if len(rest) == len(near) or not lobby.is_lawful():
                break
            near = rest
        return math.inf

    def _best_bargain(self, lobby: Lobby, now: float) -> tuple[Lobby, float]:
        """With its shortfall."""
        offers = [offer_after_toll(self._tickets[each], now) for each in lobby.requests]
        taken = [Candidate(each, 0.0, offers[at]) for at, each in enumerate(lobby.requests)]
        spread = self._prices.spread_within(members_of(taken))
        shortfall = spread - sum([each.size * each.offer for each in taken])
        if shortfall > 0:
            return lobby, shortfall
        best = best_proposal(lobby, taken, self._prices, shortfall)
        return best.lobby, best.shortfall

    def _spoiler_of(self, lobby: Lobby, now: float) -> Request | None:
        """One who adds more to the price than it costs to clear it, and to wait for another."""
        if lobby.price() <= self._penalty:
            return None
        outlier, added = outlier_of(lobby, self._prices)
        spared, gap = self._penalty * outlier.size, self._pace.gap_between_players()
        for request in lobby.requests:
            bid = self._tickets.get(request)  # one at its last chance has none
            if request is outlier:
                continue
            if bid is None or self._has_no_future(bid, now):
                spared += request.size * self._penalty
            else:
                spared += request.size * _SHARE_OF_DELAY * bid.haste * outlier.size * gap
        return outlier if added > spared else None

    def _offer_penalties(self, lobby: Lobby, now: float) -> None:
        """The first in it gives up. Others may be about to, which their values do not show yet."""
        self._tickets[lobby.requests[0]].value = self._penalty
        for request in lobby.requests[1:]:
            bid = self._tickets[request]
            self._revalue(bid, now)
            if self._is_hopeless(bid, now):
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
