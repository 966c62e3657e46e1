"""What players and games offer under the adaptive policy."""

import math
from typing import Final

from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.roles import Repertoire
from streaming_matcher.policies.knobs import K
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.seats.bargain import MOST_OFFER, Bargain
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.values import SeatValues
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT
from streaming_matcher.policies.teams.offers import MOST_TOLL, SPREAD, offer_of, reach_of


_FIRST: Final = 1e9  # By judgement: a rank that goes before all others.


class _Player:
    __slots__ = ("member", "rank", "roles", "surplus", "worth")

    def __init__(self, member: Member, roles: Repertoire, tariffs: list[float], surplus: float):
        self.member = member
        self.roles = roles
        self.worth = roles.cheapest_with(tariffs)
        self.surplus = surplus  # their offer, less their toll
        self.rank = 0.0


class Offers(Bargain[Bid]):
    def __init__(self, brief: Brief, benches: Benches[Bid], values: SeatValues) -> None:
        super().__init__(brief, benches)
        self._values = values
        self._now = brief.now
        self._penalty = min(brief.referee.format.terms.penalty, MOST_OFFER)

    def offer_of(self, bid: Bid) -> float:
        return min(
            offer_of(bid, self._now)
            + (K.growth - 0.3) * bid.waited(self._now)
            + self._values.for_empty_seats(bid),
            self._penalty,
        )

    def offer_of_game(self, game: Bid, seats: int) -> float:
        offer = seats * self.offer_of(game) + self._values.imbalance_of(game.request)
        return min(offer, seats * self._penalty)

    def credit_of(self, request: Request) -> float:
        return min(SENIORITY_WEIGHT * request.head_start(), MOST_LEEWAY * self._penalty)

    def most_toll(self, bid: Bid) -> float:
        return MOST_TOLL * reach_of(bid, self._now)

    def least_shortfall(self, seed: Bid, takers: list[Bid]) -> float:
        """A quick guess for a full lobby, from the cheapest players for one role after another."""
        seats, tariffs = self._seats, self.brief.tariffs
        if seed.request.backfill is not None or self.brief.least < seats.players:
            return 0.0
        left: list[_Player] = []
        for bid in (seed, *takers):
            surplus = self.offer_of(bid) - bid.toll
            for member in bid.request.members:
                left.append(_Player(member, seats.repertoire_of(member), tariffs, surplus))
                left[-1].rank = -_FIRST if bid is seed else SPREAD * bid.distance - surplus
        taken, total = [], 0.0
        for role in sorted(range(len(tariffs)), key=tariffs.__getitem__):
            for _ in range(seats.teams * seats.role_seats[role]):
                best, least = -1, math.inf
                for at, player in enumerate(left):
                    if player.rank < least:
                        price = player.roles.prices[role] + tariffs[role] - player.worth
                        if player.rank + price < least and (player.rank != -_FIRST or price <= 0):
                            best, least = at, player.rank + price
                if best >= 0:
                    player = left.pop(best)
                    taken.append(player.member)
                    total += K.hedge * (least - player.rank) - player.surplus
        prices = self.brief.referee.format.prices
        return total + K.spread * prices.spread_within(tuple(taken))


class LastOffers(Offers):
    """The one whose last chance it is offers the penalty, and so does any other with no future."""

    def __init__(self, brief: Brief, benches: Benches[Bid], values: SeatValues, last: Bid | None):
        """With no `last`, it is everyone's."""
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
