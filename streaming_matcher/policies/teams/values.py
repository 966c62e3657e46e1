"""What it is worth to a player to wait for a lobby, and when that is no longer worth it.

A value is estimated as for pairs, except that a lobby of n players needs n − 1 others. A request
gives up if its value nears the penalty, or if the whole pool is too slow to fill a lobby (pace.py).
A pool that has long been too quiet therefore clears at once, even the first of a sudden crowd,
unless it has an `earliest_clear`.
"""

import math
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Member, Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.bid import LONGEST_WAIT, Bid
from streaming_matcher.policies.adaptive.followers import Followers
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.teams.lobby import Lobby
from streaming_matcher.policies.teams.offers import GROWTH
from streaming_matcher.policies.teams.outliers import outlier_of
from streaming_matcher.policies.teams.pace import Pace
from streaming_matcher.policies.teams.sizes import PartnersBySize
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER, after

_SCALE: Final = 0.5  # Of the value that a pair's request would have among as many others. Tuned.
_HOPELESS_PENALTIES: Final = 0.9  # An outlier with this value gives up. Tuned.
_HOPELESS_IF_TYPICAL: Final = 0.35  # Less, where all are as slow. Flat.
# Penalties of waiting, which leave too little for a lobby's distance. Tuned.
_TOO_SLOW: Final = 0.75
_REVIEW_AFTER: Final = 0.7  # Values. Tuned.
_MOST_EARLY_REVIEWS: Final = 8  # Within one such pause, of a lobby that nearly pays. Flat.
# Of the wait for an outlier's replacement. By judgement: a near tie goes to the better game.
_SHARE_OF_DELAY: Final = 0.5


class Values:
    """A bid's value is for each of its members."""

    def __init__(self, format: Format, decisions: Decisions, waiting: PartnersBySize[Bid]) -> None:
        seats, others = format.seats, format.seats.players - 1
        self.pace = Pace()
        self._decisions = decisions
        self._waiting = waiting
        self._prices = format.prices
        self._players = seats.players
        self._penalty = format.terms.penalty
        most_value = self._penalty / _SCALE * (others / (seats.min_players - 1))
        self._arrivals = Arrivals(format, most_value, format.radius, others, 1 / _SCALE)
        self._followers = Followers(format.space, seats.min_players - 1)

    def learn(self, request: Request, now: float) -> Bid:
        bid, value, grace = Bid(request, now), 0.0, 0.0
        self.pace.arrive(request.size, now)
        scale = self._hurry(bid, now)
        for member in request.members:
            value = scale * self._arrivals.arrive(Place(member.point), request, now)
            value = self._for_its_lobby(bid, value, now)
            grace = self._followers.arrive(member.point, request.wishes, value, bid.haste, now)
        bid.take_prospect(self._arrivals)
        bid.value, bid.grace_ends = self._with_own_spread(value, request), now + grace
        return bid

    def bid_of(self, request: Request, now: float) -> Bid:
        """For a request that joins without being a new arrival, as after a restart."""
        bid = Bid(request, now)
        self._arrivals.begin(now)
        bid.grace_ends = bid.joined + self._followers.grace_for(self.revalue(bid, now), bid.haste)
        return bid

    def revalue(self, bid: Bid, now: float) -> float:
        """Updates the bid, and returns the value that a solo newcomer would have at its place."""
        value = self._hurry(bid, now) * self._arrivals.value_at(bid, bid.request, now)
        value = self._for_its_lobby(bid, value, now)
        bid.take_prospect(self._arrivals)
        bid.value = max(self._with_own_spread(value, bid.request), bid.overdue_value(now))
        return value

    def typical(self) -> float:
        return _SCALE * self._arrivals.typical_value

    def gives_up_at(self, bid: Bid, now: float) -> float:
        penalty = self._penalty / bid.haste  # as a time
        if self.is_hopeless(bid, now):
            return max(bid.grace_ends, bid.joined + self.pace.benefit_of_doubt() * penalty)
        return bid.joined + LONGEST_WAIT * penalty

    def next_review(self, bid: Bid, shortfall: float, gives_up_at: float, now: float) -> float:
        """`shortfall` is by how much its best lobby's price is over the offers."""
        if shortfall == math.inf and gives_up_at == NEVER:
            return NEVER
        due = bid.next_review(_REVIEW_AFTER * bid.value, gives_up_at, now)
        # By then their waits will have made it up. Some may leave first, hence the floor.
        growth = GROWTH * bid.haste * self._players
        return min(due, after(now, max(shortfall / growth, (due - now) / _MOST_EARLY_REVIEWS)))

    def is_hopeless(self, bid: Bid, now: float) -> bool:
        return self._is_too_slow(bid, self._players, self._penalty, now) or self._is_too_far(
            bid, self._penalty
        )

    def has_no_future(self, bid: Bid, now: float) -> bool:
        return bid.request.must_end_at() - now <= bid.value or self.is_hopeless(bid, now)

    def spoiler_of(self, lobby: Lobby, bids: dict[Request, Bid], now: float) -> Request | None:
        """One who adds more to the price than it costs to clear it, and to wait for another."""
        if lobby.price() <= self._penalty or len(lobby.requests) == 1:
            return None
        outlier, added = outlier_of(lobby, lobby.prices())
        spared, gap = self._penalty * outlier.size, self.pace.gap_between_players()
        for request in lobby.requests:
            bid = bids.get(request)  # one at its last chance has none
            if request is outlier:
                continue
            if bid is None or self.has_no_future(bid, now):
                spared += request.size * self._penalty
            else:
                spared += request.size * _SHARE_OF_DELAY * bid.haste * outlier.size * gap
        return outlier if added > spared else None

    def dismantle(self) -> Iterator[None]:
        return self._arrivals.dismantle()

    def _for_its_lobby(self, bid: Bid, value: float, now: float) -> float:
        """A hook for seats. `value` is that of waiting for a full lobby of any players."""
        return value

    def _is_too_slow(self, bid: Bid, players: int, penalty: float, now: float) -> bool:
        """In a slow pool a player must wait for the others, however near they are."""
        wait = self._wait_to_fill(bid, players) + self._arrivals.lulls.remaining(now)
        return bid.haste * wait >= _TOO_SLOW * penalty

    def _wait_to_fill(self, bid: Bid, players: int) -> float:
        waiting = math.ceil(self._waiting.players * bid.share)
        return self.pace.wait_to_fill(waiting, players) / bid.share

    def _is_too_far(self, bid: Bid, penalty: float) -> bool:
        typical = min(1.0, self.typical() / bid.value)
        return bid.is_worth(_HOPELESS_PENALTIES - _HOPELESS_IF_TYPICAL * typical, penalty)

    def _hurry(self, bid: Bid, now: float) -> float:
        """Sets the bid's haste, and returns the factor on what a pair's request would be worth."""
        return _SCALE * bid.hurry(self._decisions, self._arrivals, self.typical(), now)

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
