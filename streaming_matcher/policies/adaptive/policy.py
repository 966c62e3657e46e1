"""The policy that learns from the traffic how long to wait, for pairs with no sides."""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.bid import LONGEST_WAIT, Bid
from streaming_matcher.policies.adaptive.bidding import Bidding
from streaming_matcher.policies.adaptive.clears import RecentClears
from streaming_matcher.policies.adaptive.followers import Followers
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.partners import partners_in_a_pair

# These two shorten the slowest waits, as far as a small part of a percent of the cost will go.
_LATE: Final = 1.3  # Typical values of waiting. By judgement: about one request in six gets there.
_URGENCY: Final = 0.1  # Values, which one who is late offers more. By judgement.
_HOPELESS_PENALTIES: Final = 0.6  # An outlier with this value gives up. Tuned.
_HOPELESS_IF_TYPICAL: Final = 0.35  # More, where all are as slow as it is. Tuned.


class Adaptive(Bidding[Bid]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        format, penalty = referee.format, referee.format.terms.penalty
        super().__init__(referee, decisions, partners_in_a_pair(referee), 2 * penalty)
        self._arrivals = Arrivals(format, penalty, format.radius)
        self._followers = Followers(format.space)
        self._clears = RecentClears()

    def learn(self, request: Request, now: float) -> None:
        self._learn(request, now)

    def join(self, request: Request, now: float) -> None:
        self._decide(self._joining_ticket(request, now), now)

    def arrive(self, request: Request, now: float) -> None:
        self._decide(self._learn(request, now), now)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._arrivals.dismantle())

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Bid(request, now)

    def _joining_ticket(self, request: Request, now: float) -> Bid:
        bid = self._new_ticket(request, now)
        self._arrivals.begin(now)
        self._revalue(bid, now)
        bid.grace_ends = bid.joined + self._followers.grace_for(bid.value, bid.haste)
        return bid

    def _learn(self, request: Request, now: float) -> Bid:
        bid = self._new_ticket(request, now)
        self._clears.count_arrival()
        factor = self._hurry(bid, now)
        self._set_value(bid, factor * self._arrivals.arrive(bid, request, now), now)
        grace = self._followers.arrive(request.point, request.wishes, bid.value, bid.haste, now)
        bid.grace_ends = now + grace
        return bid

    def _revalue(self, bid: Bid, now: float) -> None:
        value = self._hurry(bid, now) * self._arrivals.value_at(bid, bid.request, now)
        self._set_value(bid, max(value, bid.overdue_value(now)), now)

    def _hurry(self, bid: Bid, now: float) -> float:
        return bid.hurry(self._decisions, self._arrivals, self._arrivals.typical_value, now)

    def _set_value(self, bid: Bid, value: float, now: float) -> None:
        """One who is late offers more, which shortens the long waits."""
        typical, bid.value = self._arrivals.typical_value, min(value, self._penalty)
        bid.take_prospect(self._arrivals)
        if bid.late_at > now:
            bid.late_at = bid.joined + _LATE * typical / bid.haste
        if bid.late_at <= now:  # near a clear there is nothing more to offer
            bid.urgency = _URGENCY * (typical + value / 2) * (1 - bid.value / self._penalty)

    def _review_after(self, bid: Bid) -> float:
        """The traffic may have changed by the time that a request has waited too long."""
        return 2 * bid.value

    def _gives_up_at(self, bid: Bid, now: float) -> float:
        penalty = self._penalty
        # An outlier gives up sooner, as its value assumes partners who wait as long as it does.
        typical = min(1.0, self._arrivals.typical_value / bid.value)
        is_hopeless = bid.is_worth(_HOPELESS_PENALTIES + _HOPELESS_IF_TYPICAL * typical, penalty)
        time = bid.grace_ends if is_hopeless else bid.joined + LONGEST_WAIT * penalty / bid.haste
        if is_hopeless and self._arrivals.lulls.remaining(now):
            time = max(time, bid.joined + self._clears.benefit_of_doubt() * penalty / bid.haste)
        return self._once_clearable(bid.request, time)

    def _clear(self, bid: Bid, now: float) -> bool:
        self._clears.count_clear()
        return super()._clear(bid, now)
