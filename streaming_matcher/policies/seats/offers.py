"""What players and games offer under the adaptive policy."""

import math
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.seats.bargain import MOST_OFFER, Bargain
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.values import SeatValues
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT
from streaming_matcher.policies.teams.offers import MOST_TOLL, offer_of, reach_of

# Of its wait, added to an offer on top of the usual, since a role may be lacking just where it is.
# Measured: without it, a busy 5v5 costs 5% more.
_GROWTH_FOR_ROLES: Final = 0.3


class Offers(Bargain[Bid]):
    def __init__(self, brief: Brief, benches: Benches[Bid], values: SeatValues) -> None:
        super().__init__(brief, benches)
        self._values = values
        self._now = brief.now
        self._more_growth = _GROWTH_FOR_ROLES if brief.seats.roles else 0.0
        self._penalty = min(brief.referee.format.terms.penalty, MOST_OFFER)

    def offer_of(self, bid: Bid) -> float:
        offer = offer_of(bid, self._now) + self._more_growth * bid.waited(self._now)
        return min(offer + self._values.for_empty_seats(bid), self._penalty)

    def offer_of_game(self, game: Bid, seats: int) -> float:
        offer = seats * self.offer_of(game) + self._values.imbalance_of(game.request)
        return min(offer, seats * self._penalty)

    def credit_of(self, request: Request) -> float:
        return min(SENIORITY_WEIGHT * request.head_start(), MOST_LEEWAY * self._penalty)

    def most_toll(self, bid: Bid) -> float:
        return MOST_TOLL * reach_of(bid, self._now)


class LastOffers(Offers):
    """The one whose last chance it is offers the penalty, and so does any other with no future."""

    def __init__(self, brief: Brief, benches: Benches[Bid], values: SeatValues, last: Bid | None):
        """With no `last`, as at a flush, it is everyone's last chance."""
        super().__init__(brief, benches, values)
        self._last = last
        self._offers: dict[Bid, float] = {}

    def offer_of(self, bid: Bid) -> float:
        if self._last is None or bid is self._last:
            return self._penalty
        if bid not in self._offers:
            self._values.revalue(bid, self._now)
            is_last = self._values.has_no_future(bid, self._now)
            self._offers[bid] = self._penalty if is_last else super().offer_of(bid)
        return self._offers[bid]

    def most_toll(self, bid: Bid) -> float:
        return math.inf
