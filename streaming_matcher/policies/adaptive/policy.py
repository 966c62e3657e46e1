"""The policy that learns from the traffic how long to wait, for pairs with no sides."""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.bidding import LONGEST_WAIT, Bid, Bidding
from streaming_matcher.policies.adaptive.followers import Followers
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.partners import partners_in_a_pair

_HOPELESS_PENALTIES: Final = 0.6  # An outlier with this value gives up. Tuned.
_HOPELESS_IF_TYPICAL: Final = 0.35  # More, where all are as slow as it is. Tuned.


class Adaptive(Bidding[Bid]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        format, penalty = referee.format, referee.format.terms.penalty
        super().__init__(referee, decisions, partners_in_a_pair(referee), 2 * penalty)
        self._arrivals = Arrivals(format.space, penalty, format.radius)
        self._followers = Followers(format.space)

    def learn(self, request: Request, now: float) -> None:
        self._learn(request, now)

    def join(self, request: Request, now: float) -> None:
        bid = Bid(request, now)
        self._arrivals.begin(now)
        self._revalue(bid, now)
        bid.grace_ends = now + self._followers.grace_for(bid.value)
        self._decide(bid, now)

    def arrive(self, request: Request, now: float) -> None:
        self._decide(self._learn(request, now), now)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._arrivals.dismantle())

    def _new_ticket(self, request: Request, now: float) -> Bid:
        return Bid(request, now)

    def _learn(self, request: Request, now: float) -> Bid:
        bid = Bid(request, now)
        bid.value = self._arrivals.arrive(bid, now)
        bid.grace_ends = now + self._followers.arrive(request.point, bid.value, now)
        return bid

    def _revalue(self, bid: Bid, now: float) -> None:
        bid.value = max(self._arrivals.value_at(bid, now), bid.overdue_value(now))

    def _review_after(self, bid: Bid) -> float:
        """The traffic may have changed by the time that a request has waited too long."""
        return 2 * bid.value

    def _gives_up_at(self, bid: Bid) -> float:
        penalty = self._penalty
        # An outlier gives up sooner, as its value assumes partners who wait as long as it does.
        typical = min(1.0, self._arrivals.typical_value / bid.value)
        is_hopeless = bid.value >= (_HOPELESS_PENALTIES + _HOPELESS_IF_TYPICAL * typical) * penalty
        time = bid.grace_ends if is_hopeless else bid.joined + LONGEST_WAIT * penalty
        return self._once_clearable(bid.request, time)
