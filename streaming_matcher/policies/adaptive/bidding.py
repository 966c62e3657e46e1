"""What the adaptive policies for pairs share: two match once their offers cover their distance.

After Mari, Pawłowski, Ren and Sankowski, "Online matching with delays and stochastic arrival times"
(arXiv 2210.07018). Each request has a value: what it can expect to cost if it waits.
"""

import math
from abc import abstractmethod
from typing import Final, TypeVar

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.indexed import IndexedPolicy
from streaming_matcher.policies.ticket import Partners, Ticket
from streaming_matcher.timers.deadlines import NEVER, after

_CANDIDATES: Final = 3  # The nearest waiting requests that are weighed up. Flat.
_GROWTH: Final = 0.1  # Of a pair's waits, added to the distance that it accepts. Flat.
LONGEST_WAIT: Final = 3.0  # Values. Past this, a value grows with the wait. Flat.


class Bid(Ticket):
    __slots__ = ("grace_ends", "value")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request, now)
        self.value = 0.0
        self.grace_ends = now

    def offer(self, now: float) -> float:
        """Its value, which it reaches only as its grace ends."""
        if now >= self.grace_ends:
            return self.value
        return self.value * (now - self.joined) / (self.grace_ends - self.joined)

    def overdue_value(self, now: float) -> float:
        """A long wait is evidence too: the crowd may have moved on, or rules stand in the way."""
        return min((now - self.joined) / LONGEST_WAIT, self.request.terms.penalty)

    def next_review(self, pause: float, gives_up_at: float, now: float) -> float:
        """Pauses grow with the wait, so that a request has few reviews however long it stays."""
        due = after(now, max(pause, (now - self.joined) / 2))
        for time in (self.grace_ends, gives_up_at):
            due = time if now < time < due else due
        return due


B = TypeVar("B", bound=Bid)


class Bidding(IndexedPolicy[B]):
    def __init__(
        self, referee: Referee, decisions: Decisions, partners: Partners[B], both_penalties: float
    ) -> None:
        super().__init__(referee, decisions, partners)
        self._farthest = min(both_penalties, referee.format.radius)

    @abstractmethod
    def _revalue(self, bid: B, now: float) -> None: ...

    @abstractmethod
    def _review_after(self, bid: B) -> float: ...

    @abstractmethod
    def _gives_up_at(self, bid: B) -> float:
        """From when to clear it, if nobody is within reach."""

    def _reach(self, bid: B) -> float:
        return bid.value

    def _review(self, bid: B, now: float) -> None:
        self._revalue(bid, now)
        self._decide(bid, now)

    def _decide(self, bid: B, now: float) -> None:
        gives_up_at = self._gives_up_at(bid)
        if gives_up_at <= now:
            bid.value = bid.request.terms.penalty
        near = self._candidates(bid, now)
        partner = _best_partner(bid, near, now)
        if partner is not None:
            is_done = self._match_in_turn(bid, partner, now)
        else:
            is_done = gives_up_at <= now and self._clear(bid, now)
        if is_done:
            return
        if not bid.is_indexed:
            self._keep(bid)
        if near or gives_up_at != NEVER:
            due = bid.next_review(self._review_after(bid), gives_up_at, now)
            for other in near:
                time = _pair_due(bid, other)
                due = time if now < time < due else due
            self._timers.set(bid, due)

    def _candidates(self, bid: B, now: float) -> list[B]:
        return self._partners.nearest(bid, _CANDIDATES, self._farthest)


def _best_partner(bid: B, near: list[B], now: float) -> B | None:
    best: B | None = None
    best_price = math.inf
    for other in near:
        if best is not None and other.distance == best.distance:
            best = other if other.request.is_senior_to(best.request) else best
        elif _price(other) < best_price and _is_due(bid, other, now):
            best, best_price = other, _price(other)
    return best


def _price(found: Bid) -> float:
    """Of several who would do, one who is hard to place counts as up to twice as near."""
    return max(found.distance - found.value / 2, found.distance / 2)


def _is_due(bid: Bid, found: Bid, now: float) -> bool:
    return found.distance <= bid.offer(now) + found.offer(now) or _pair_due(bid, found) <= now


def _pair_due(bid: Bid, found: Bid) -> float:
    """When their waits will have made up for what their values lack."""
    grown = ((found.distance - bid.value - found.value) / _GROWTH + bid.joined + found.joined) / 2
    return max(grown, max(bid.grace_ends, found.grace_ends))  # compiled, three at once are slow
