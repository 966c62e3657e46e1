"""The policy that learns its patience from the traffic.

After Mari, Pawłowski, Ren and Sankowski, "Online matching with delays and stochastic arrival times"
(arXiv 2210.07018). Each request has a value: what it can expect to cost if it waits. Two match
when their distance is no more than their values together.
"""

import math
from typing import Final

from streaming_matcher.policies.arrivals import Arrivals
from streaming_matcher.policies.base import Outcomes, Request
from streaming_matcher.policies.indexed import IndexedPolicy, Seat
from streaming_matcher.policies.terms import Terms
from streaming_matcher.policies.timers import NEVER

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
    def __init__(self, terms: Terms, outcomes: Outcomes) -> None:
        super().__init__(terms, outcomes)
        self._arrivals = Arrivals(terms)
        self._radius = min(2 * terms.penalty, terms.max_distance)

    def add(self, request: Request, now: float) -> None:
        seat = Seat(request, now)
        seat.value = self._arrivals.arrive(seat.entry, now)
        self._decide(seat, now)

    def advance(self, now: float) -> None:
        while (seat := self._timers.pop_due(now)) is not None:
            seat.value = self._arrivals.value_at(seat.entry, now)
            self._decide(seat, now)

    def _decide(self, seat: Seat, now: float) -> None:
        near = self._index.nearest(seat.entry, _CANDIDATES, self._radius)
        penalty = self._terms.penalty
        clear_due = seat.entered + _LATE_PENALTIES * penalty
        typical = min(1.0, self._arrivals.typical_value / seat.value)
        hopeless = (_HOPELESS_PENALTIES + _HOPELESS_IF_TYPICAL * typical) * penalty
        gives_up = seat.value >= hopeless or clear_due <= now
        value = penalty if gives_up else seat.value

        best: Seat | None = None
        best_price = first_due = NEVER
        for entry in near:
            other: Seat = entry.item
            shortfall = entry.distance - value - other.value
            due = (shortfall / _GROWTH + seat.entered + other.entered) / 2
            price = entry.distance - _RELIEF * other.value
            if (shortfall <= 0 or due <= now) and price < best_price:
                best, best_price = other, price
            if due < first_due:
                first_due = due

        if best is not None:
            self._match(seat, best, now)
        elif gives_up:
            self._outcomes.clear(self._unseat(seat), now)
        else:
            if seat.request.seat is None:
                self._sit(seat)
            if near or penalty != NEVER:
                # The traffic may have changed by the time that the request has waited too long.
                review = now + max(_REVIEW_VALUES * value, (now - seat.entered) / 2)
                due = min(first_due, clear_due, review)
                self._timers.set(seat, due if due > now else math.nextafter(now, NEVER))
