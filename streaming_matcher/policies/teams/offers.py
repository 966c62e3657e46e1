"""What a player offers for a lobby under the adaptive policy, and so which plan promises most."""

import math
from typing import Final

from streaming_matcher.model.seats import Seats
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.teams.plans import Appraiser, Plan

GROWTH: Final = 0.3  # Of its wait, added to a player's offer. Tuned.
SPREAD: Final = 0.7  # That a player adds, in distances from the seed. Derived, for a central seed.
# Offers. However much the others offer, nobody pays more for options than this, so a newcomer is
# not sent across an ocean to fill a seat. Flat.
MOST_TOLL: Final = 1.5
_SIGHT: Final = 6.0  # Offers. A search for plans in a crowd looks no farther, for speed. Flat.
# Lobbies' worth of players. By judgement: among fewer, an outlier may be one of the nearest.
_CROWD: Final = 5


def reach_of(bid: Bid, now: float) -> float:
    """What it would offer with no grace to hold it back, and no penalty to cap it."""
    return bid.value + GROWTH * bid.waited(now)


def sight_of(bid: Bid, lobbies_waiting: float, now: float) -> float:
    return _SIGHT * reach_of(bid, now) if lobbies_waiting > _CROWD else math.inf


def offer_of(bid: Bid, now: float) -> float:
    """Never more than a clear would cost: a wait that is over is no reason for a bad match."""
    return min(bid.offer(now) + GROWTH * bid.waited(now), bid.request.terms.penalty)


def offer_after_toll(bid: Bid, now: float) -> float:
    """What is left of its offer under the plan that was adopted last."""
    return offer_of(bid, now) - bid.toll


class Cheapest(Appraiser[Bid]):
    """A plan's promise is about its best lobby's price, less what the others in it offer."""

    def __init__(self, seats: Seats, is_last_chance: bool, now: float) -> None:
        super().__init__(seats)
        self._is_last_chance = is_last_chance
        self._now = now

    def most_toll(self, bid: Bid) -> float:
        return math.inf if self._is_last_chance else MOST_TOLL * reach_of(bid, self._now)

    def promise_of(self, plan: Plan[Bid]) -> float:
        prices: list[float] = []
        for at, other in enumerate(plan.takers):
            price = SPREAD * other.distance + plan.tolls[at] - offer_of(other, self._now)
            for _ in range(other.request.size):
                prices.append(price)
        prices.sort()
        size = plan.seed.request.size
        total = size * plan.own_toll
        for at in range(self._seats.players - size):
            total += prices[at]
        return total
