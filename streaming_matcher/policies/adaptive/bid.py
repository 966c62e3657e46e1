"""A waiting request under the policies that learn."""

import math
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.indexed import wait_weight
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.timers.deadlines import NEVER, after

LONGEST_WAIT: Final = 3.0  # Values. Past this, a value grows with the wait. Flat.


class Bid(Ticket):
    __slots__ = (
        "grace_ends",
        "haste",
        "holds_out_for",
        "late_at",
        "own_toll",
        "riskier_at",
        "share",
        "urgency",
        "value",
    )

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request, now)
        self.value = 0.0  # what it can expect to cost if it waits
        self.own_toll = 0.0  # the part of that which it expects to pay for its options
        self.share = 1.0  # of the arrivals, whose options would do for it
        self.holds_out_for = 0  # players, where a match may start short
        self.urgency = 0.0  # what it offers beyond that
        self.haste = 1.0  # how many times dearer the risk of its giving up makes its waiting
        self.grace_ends = self.joined
        self.late_at = self.riskier_at = NEVER  # when its urgency, and its haste, will rise

    def offer(self, now: float) -> float:
        """It reaches the whole only as its grace ends."""
        whole = self.value + self.urgency
        if now >= self.grace_ends:
            return whole
        return whole * (now - self.joined) / (self.grace_ends - self.joined)

    def hurry(self, decisions: Decisions, arrivals: Arrivals, typical: float, now: float) -> float:
        """Sets its haste, and that of all who wait for these arrivals.

        Returns the factor on its value, which is over 1 at an age at which many give up.
        """
        request = self.request
        patience = decisions.patience_of(request) if request.terms.cancel_penalty else None
        if patience is None:
            return 1.0
        # One who leaves costs the `cancel_penalty`, but no longer the value of one who waits.
        loss = max(0.0, request.terms.cancel_penalty - typical) / wait_weight(request)
        arrivals.haste = 1 + patience.hazard(now) * loss
        self.haste = 1 + patience.hazard_of(request, now) * loss
        self.riskier_at = patience.riskier_at(request, now)
        return math.sqrt(self.haste / arrivals.haste)

    def take_prospect(self, arrivals: Arrivals) -> None:
        """Just after they have valued it."""
        self.own_toll, self.share = arrivals.prospect.own_toll, arrivals.prospect.widest_share

    def is_worth(self, penalties: float, penalty: float) -> bool:
        """Whether its value is that many. Its own toll is no guess, so it counts as it stands."""
        toll = min(self.own_toll, self.value)
        return self.value - toll >= penalties * (penalty - toll)

    def waited(self, now: float) -> float:
        """With its haste."""
        return self.haste * (now - self.joined)

    def overdue_value(self, now: float) -> float:
        """A long wait is evidence too: the crowd may have moved on, or rules stand in the way."""
        return min(self.waited(now) / LONGEST_WAIT, self.request.terms.penalty)

    def next_review(self, pause: float, gives_up_at: float, now: float) -> float:
        """Pauses grow with the wait, so that a request has few reviews however long it stays."""
        due = after(now, max(pause / self.haste, (now - self.joined) / 2))
        due = sooner(sooner(due, self.grace_ends, now), gives_up_at, now)
        return sooner(sooner(due, self.late_at, now), self.riskier_at, now)


def sooner(due: float, time: float, now: float) -> float:
    """Of the two, unless `time` has passed."""
    return time if now < time < due else due
