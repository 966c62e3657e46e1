"""The policy that learns its patience from the traffic.

After Mari, Pawłowski, Ren and Sankowski, "Online matching with delays and stochastic arrival times"
(arXiv 2210.07018). Each request has a value: what it can expect to cost if it waits. Two match
when their distance is no more than their values together.
"""

import math
from typing import Final

from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import IndexedPolicy, Ticket
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER

_CANDIDATES: Final = 3  # the nearest waiting requests that are weighed up
_GROWTH: Final = 0.1  # of a pair's waits, added to the distance that it accepts
_RELIEF: Final = 0.5  # of a partner's value, counted in its favour when several would do
_REVIEW_VALUES: Final = 2.0  # a value is estimated again after a wait this many times as long
# From this value on, waiting is not worth it. An outlier gives up sooner, as its value assumes
# partners as patient as itself.
_HOPELESS_PENALTIES: Final = 0.6
_HOPELESS_IF_TYPICAL: Final = 0.35  # more
_LATE_PENALTIES: Final = 4.0  # whatever its value, a request is cleared after this long


class Adaptive(IndexedPolicy):
    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        self._arrivals = Arrivals(model)
        self._radius = min(2 * model.penalty, model.max_distance)

    def add(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        ticket.value = self._arrivals.arrive(ticket.place, now)
        self._decide(ticket, now)

    def advance(self, now: float) -> None:
        while (ticket := self._timers.pop_due(now)) is not None:
            ticket.value = self._arrivals.value_at(ticket.place, now)
            self._decide(ticket, now)

    def _decide(self, ticket: Ticket, now: float) -> None:
        near = self._index.nearest(ticket.place, _CANDIDATES, self._radius)
        penalty = self._model.penalty
        clear_due = ticket.entered + _LATE_PENALTIES * penalty
        typical = min(1.0, self._arrivals.typical_value / ticket.value)
        hopeless = (_HOPELESS_PENALTIES + _HOPELESS_IF_TYPICAL * typical) * penalty
        gives_up = ticket.value >= hopeless or clear_due <= now
        value = penalty if gives_up else ticket.value

        best: Ticket | None = None
        best_price = first_due = NEVER
        for place in near:
            other: Ticket = place.item
            shortfall = place.distance - value - other.value
            due = (shortfall / _GROWTH + ticket.entered + other.entered) / 2
            price = place.distance - _RELIEF * other.value
            if (shortfall <= 0 or due <= now) and price < best_price:
                best, best_price = other, price
            if due < first_due:
                first_due = due

        if best is not None:
            self._match(ticket, best, now)
        elif gives_up:
            self._outcomes.clear(self._dequeue(ticket), now)
        else:
            if ticket.request.ticket is None:
                self._enqueue(ticket)
            if near or penalty != NEVER:
                # The traffic may have changed by the time that the request has waited too long.
                review = now + max(_REVIEW_VALUES * value, (now - ticket.entered) / 2)
                due = min(first_due, clear_due, review)
                self._timers.set(ticket, due if due > now else math.nextafter(now, NEVER))
