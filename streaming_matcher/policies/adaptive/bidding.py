"""What the adaptive policies for pairs share: two match once their offers cover their distance.

After Mari, Pawłowski, Ren and Sankowski, "Online matching with delays and stochastic arrival times"
(arXiv 2210.07018). Each request has a value: what it can expect to cost if it waits.
"""

import math
from abc import abstractmethod
from typing import Final, TypeVar

from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.adaptive.bid import Bid, sooner
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT, Turn
from streaming_matcher.policies.ticket import Partners, in_turn_among
from streaming_matcher.timers.deadlines import NEVER

_CANDIDATES: Final = 3  # The nearest waiting requests that are weighed up. Flat.

_GROWTH: Final = 0.1  # Of a pair's waits, added to the distance that it accepts. Flat.

_SIGHT: Final = 3.5  # Offers. With choices, a search in a crowd looks no farther, for speed. Flat.
# Requests. By judgement: among fewer, an outlier may be one of the nearest, and must be seen.
_CROWD: Final = 64

B = TypeVar("B", bound=Bid)


class Bidding(IndexedPolicy[B]):
    def __init__(
        self, referee: Referee, decisions: Decisions, partners: Partners[B], both_penalties: float
    ) -> None:
        super().__init__(referee, decisions, partners)
        self._farthest = min(both_penalties, referee.format.dearest_pair)
        self._is_plain = referee.format.has_only_a_radius and not referee.format.sides
        self._leeway = MOST_LEEWAY * both_penalties / 2

    @abstractmethod
    def _revalue(self, bid: B, now: float) -> None: ...

    @abstractmethod
    def _review_after(self, bid: B) -> float: ...

    @abstractmethod
    def _gives_up_at(self, bid: B, now: float) -> float:
        """From when to clear it, if nobody is within reach."""

    def _reach(self, bid: B) -> float:
        return bid.value

    def _review(self, bid: B, now: float) -> None:
        self._revalue(bid, now)
        self._decide(bid, now)

    def _decide(self, bid: B, now: float) -> None:
        gives_up_at = self._gives_up_at(bid, now)
        if gives_up_at <= now:
            bid.value, bid.urgency = bid.request.terms.penalty, 0.0
        near = self._candidates(bid, now)
        partner = _best_partner(bid, near, now)
        if partner is not None:
            is_done = self._serve(bid, partner, near, now)
        else:
            is_done = gives_up_at <= now and self._clear(bid, now)
        if is_done:
            return
        if not bid.is_indexed:
            self._keep(bid)
        if near or gives_up_at != NEVER:
            due = bid.next_review(self._review_after(bid), gives_up_at, now)
            for other in near:
                due = sooner(due, _pair_due(bid, other), now)
            self._timers.set(bid, due)

    def _serve(self, bid: B, partner: B, near: list[B], now: float) -> bool:
        """A senior may take the place of either."""
        if not self._is_plain:
            seniors = self._partners.in_turn(bid, self._turn_of(partner, partner.distance), 1)
            return self._match_in_turn(bid, seniors[0] if seniors else partner, now)
        # Without rules few wait near each other, and those have already been weighed as partners.
        if len(near) > 1:
            seniors = in_turn_among(near, self._turn_of(partner, partner.distance))
            partner = seniors[0] if seniors else partner
        if bid.is_indexed:
            return self._match_in_turn(bid, partner, now)
        return self._match(bid, partner, now)

    def _turn_of(self, chosen: B, distance: float) -> Turn:
        radius = min(distance + self._leeway, max(distance, self._farthest))
        return Turn(chosen.request, distance, SENIORITY_WEIGHT, radius)

    def _candidates(self, bid: B, now: float) -> list[B]:
        radius = self._farthest
        if self._format.choices and len(self._tickets) > _CROWD:
            radius = min(radius, _SIGHT * (bid.value + bid.urgency))
        return self._partners.nearest(bid, _CANDIDATES, radius)


def _best_partner(bid: B, near: list[B], now: float) -> B | None:
    best: B | None = None
    best_price = math.inf
    for other in near:
        if _price(other) < best_price and _is_due(bid, other, now):
            best, best_price = other, _price(other)
    return best


def _price(found: Bid) -> float:
    """Of several who would do, one who is hard to place counts as up to twice as near."""
    return max(found.distance - found.value / 2, found.distance / 2)


def _is_due(bid: Bid, found: Bid, now: float) -> bool:
    return found.distance <= bid.offer(now) + found.offer(now) or _pair_due(bid, found) <= now


def _pair_due(bid: Bid, found: Bid) -> float:
    """When their waits will have made up for what their values lack."""
    lack = (found.distance - bid.value - bid.urgency - found.value - found.urgency) / _GROWTH
    lack += found.haste * (found.joined - bid.joined)
    grown = bid.joined + lack / (bid.haste + found.haste)
    return max(grown, max(bid.grace_ends, found.grace_ends))  # compiled, three at once are slow
