"""The adaptive policy for teams: a lobby starts once its players' offers cover its distance."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Member, Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.bidding import LONGEST_WAIT, Bid
from streaming_matcher.policies.adaptive.followers import Followers
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.teams.base import TeamPolicy
from streaming_matcher.policies.teams.lobby import Candidate, Lobby, members_of
from streaming_matcher.policies.teams.pace import Pace
from streaming_matcher.policies.teams.swaps import best_proposal
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER, after

_SCALE: Final = 0.5  # Of the value that a pair's request would have among as many others. Tuned.
_GROWTH: Final = 0.3  # Of its wait, added to a player's offer. Tuned.
_HOPELESS_PENALTIES: Final = 0.9  # An outlier with this value gives up. Tuned.
_HOPELESS_IF_TYPICAL: Final = 0.35  # Less, where all are as slow. Flat.
# Penalties of waiting, which leave too little for a lobby's distance. Tuned.
_TOO_SLOW: Final = 0.75
# How many lobbies' worth of each size of party are weighed up; at least one. Tuned.
_LOBBIES_AROUND: Final = 1.2
_REVIEW_AFTER: Final = 0.7  # Values. Tuned.
_MOST_EARLY_REVIEWS: Final = 8  # Within one such pause, of a lobby that nearly pays. Flat.
_BEST_SPREAD: Final = 0.9  # Of the nearest players' spread, which a search seldom undercuts. Tuned.


class TeamAdaptive(TeamPolicy[Bid]):
    """A bid's value and offer are for each of its members."""

    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        super().__init__(referee, decisions)
        format, others = referee.format, self._players - 1
        self._arrivals = Arrivals(format.space, self._penalty / _SCALE, format.radius, others)
        self._followers = Followers(format.space, others)
        self._pace = Pace(self._players)

    def learn(self, request: Request, now: float) -> None:
        self._learn(request, now)

    def join(self, request: Request, now: float) -> None:
        bid = Bid(request, now)
        self._arrivals.begin(now)
        self._revalue(bid, now)
        bid.grace_ends = now + self._followers.grace_for(bid.value - self._own_spread(request))
        self._keep(bid)
        self._decide(bid, now)

    def arrive(self, request: Request, now: float) -> None:
        bid = self._learn(request, now)
        self._keep(bid)
        self._decide(bid, now)

    def fill(self, bid: Bid, near: list[Bid], now: float) -> Lobby:
        """Takes next whoever is nearest to those taken so far, less what they offer."""
        candidates = [Candidate(other.request, 0.0, _offer(other, now)) for other in near]
        lobby = Lobby(self._referee, candidates)
        newest = bid.request if lobby.admit(bid.request) else None
        while newest is not None and lobby.room:
            taken = self._players - lobby.room
            for each in lobby.candidates:
                each.spread += self._prices.spread_between(newest.members, each.members) / each.size
                each.price = each.spread * (self._players - 1) / taken - each.offer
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
        for member in request.members:
            value = _SCALE * self._arrivals.arrive(Place(member.point), now)
            grace = self._followers.arrive(member.point, value, now)
        bid.value, bid.grace_ends = value + self._own_spread(request), now + grace
        return bid

    def _review(self, bid: Bid, now: float) -> None:
        self._revalue(bid, now)
        self._decide(bid, now)

    def _revalue(self, bid: Bid, now: float) -> None:
        value = _SCALE * self._arrivals.value_at(bid, now)
        bid.value = max(value + self._own_spread(bid.request), bid.overdue_value(now))

    def _own_spread(self, request: Request) -> float:
        """What a party of unequal players adds to any lobby, so that no wait can save it."""
        if request.size == 1:
            return 0.0
        members, strangers = request.members, self._players - request.size
        from_centre = self._prices.spread_between(members, (Member(request.point),))
        return (self._prices.spread_within(members) + strangers * from_centre) / request.size

    def _decide(self, bid: Bid, now: float) -> None:
        gives_up_at = self._gives_up_at(bid, now)
        shortfall = self._try_to_start(bid, gives_up_at <= now, now)
        if shortfall <= 0:
            return
        if gives_up_at <= now:
            self._clear(bid, now)
        elif shortfall != math.inf or gives_up_at != NEVER:
            due = bid.next_review(_REVIEW_AFTER * bid.value, gives_up_at, now)
            # By then their waits will have made it up. Some may leave first, hence the floor.
            pause = max(shortfall / (_GROWTH * self._players), (due - now) / _MOST_EARLY_REVIEWS)
            self._timers.set(bid, min(due, after(now, pause)))

    def _gives_up_at(self, bid: Bid, now: float) -> float:
        latest = bid.joined + LONGEST_WAIT * self._penalty
        time = bid.grace_ends if self._is_hopeless(bid, now) else latest
        return self._once_clearable(bid.request, time)

    def _is_hopeless(self, bid: Bid, now: float) -> bool:
        """In a slow pool a player must wait for the others, however near they are."""
        wait = self._arrivals.lulls.remaining(now) + self._pace.wait_to_fill(self._sizes.players)
        if wait >= _TOO_SLOW * self._penalty:
            return True
        typical = min(1.0, _SCALE * self._arrivals.typical_value / bid.value)
        return bid.value >= (_HOPELESS_PENALTIES - _HOPELESS_IF_TYPICAL * typical) * self._penalty

    def _try_to_start(self, bid: Bid, gives_up: bool, now: float) -> float:
        """Returns by how much the best lobby's distance is more than its players offer."""
        if self._sizes.players < self._players:
            return math.inf
        near = self._near(bid, int(_LOBBIES_AROUND * self._players))
        if not gives_up and (shortfall := self._least_shortfall(bid, near, now)) > 0:
            return shortfall
        lobby = self._lobby_around(bid, near, now)
        if lobby is None:
            return math.inf
        if gives_up:
            self._offer_penalties(lobby, now)
        taken = [Candidate(each, 0.0, _offer(self._tickets[each], now)) for each in lobby.requests]
        spread = self._prices.spread_within(members_of(taken))
        shortfall = spread - sum([each.size * each.offer for each in taken])
        if shortfall > 0:
            return shortfall
        best = best_proposal(lobby, taken, self._prices, shortfall)
        if best.shortfall <= 0:
            self._start(best.lobby, best.teams, now)
        return best.shortfall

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
        offers = len(members) * _offer(bid, now)
        for other in near:
            some = other.request.members[: self._players - len(members)]
            members += some
            offers += len(some) * _offer(other, now)
            if len(members) == self._players:
                return _BEST_SPREAD * self._prices.spread_within(tuple(members)) - offers
        return 0.0


def _offer(bid: Bid, now: float) -> float:
    return bid.offer(now) + _GROWTH * (now - bid.joined)
