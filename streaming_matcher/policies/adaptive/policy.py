"""The policy that learns its patience from the traffic.

After Mari, Pawłowski, Ren and Sankowski, "Online matching with delays and stochastic arrival times"
(arXiv 2210.07018). Each request has a value: what it can expect to cost if it waits. Two match
when their distance is no more than their values together.
"""

from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.policies.adaptive.arrivals import Arrivals
from streaming_matcher.policies.adaptive.patience import Patience
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import IndexedPolicy, Ticket
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER, after

_CANDIDATES: Final = 3  # the nearest waiting requests that are weighed up
_GROWTH: Final = 0.1  # of a pair's waits, added to the distance that it accepts
_HOPELESS_PENALTIES: Final = 0.6  # an outlier with this value gives up
_HOPELESS_IF_TYPICAL: Final = 0.35  # more, where all are as patient as it is
LONGEST_WAIT: Final = 3.0  # values; past this, a value grows with the wait


class Adaptive(IndexedPolicy):
    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        self._arrivals = Arrivals(model.space, model.penalty, model.max_distance)
        self._patience = Patience(model.space)
        self._radius = min(2 * model.penalty, model.max_distance)

    def add(self, request: Request, now: float) -> None:
        ticket = Ticket(request, now)
        ticket.value = self._arrivals.arrive(ticket.place, now)
        ticket.held_until = now + self._patience.arrive(request.point, ticket.value, now)
        self._decide(ticket, now)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), self._arrivals.dismantle())

    def _review(self, ticket: Ticket, now: float) -> None:
        self._revalue(ticket, now)
        self._decide(ticket, now)

    def _revalue(self, ticket: Ticket, now: float) -> None:
        # A long wait is evidence too: the crowd may have moved on, or rules may stand in the way.
        ticket.value = max(self._arrivals.value_at(ticket.place, now), self._overdue(ticket, now))

    def _decide(self, ticket: Ticket, now: float) -> None:
        gives_up_at = self._gives_up_at(ticket)
        if gives_up_at <= now:
            ticket.value = self._model.of(ticket.request).penalty
        near = self._candidates(ticket, now)
        partner = _best_partner(ticket, near, now)
        if partner is not None:
            is_done = self._match_in_turn(ticket, partner, now)
        else:
            is_done = gives_up_at <= now and self._clear(ticket, now)
        if is_done:
            return
        if ticket.request.ticket is None:
            self._enqueue(ticket)
        if near or gives_up_at != NEVER:
            due = next_review(ticket, self._review_after(ticket), gives_up_at, now)
            for place in near:
                time = _pair_due(ticket, place.item, place.distance)
                due = time if now < time < due else due
            self._timers.set(ticket, due)

    def _candidates(self, ticket: Ticket, now: float) -> list[IndexedPoint]:
        return self._index.nearest(ticket.place, _CANDIDATES, self._radius)

    def _review_after(self, ticket: Ticket) -> float:
        """The traffic may have changed by the time that a request has waited too long."""
        return 2 * ticket.value

    def _overdue(self, ticket: Ticket, now: float) -> float:
        return min((now - ticket.entered) / LONGEST_WAIT, self._penalty)

    def _gives_up_at(self, ticket: Ticket) -> float:
        """From when to clear it, if nobody is within reach."""
        penalty = self._penalty
        # An outlier gives up sooner, as its value assumes partners as patient as itself.
        typical = min(1.0, self._arrivals.typical_value / ticket.value)
        is_hopeless = (
            ticket.value >= (_HOPELESS_PENALTIES + _HOPELESS_IF_TYPICAL * typical) * penalty
        )
        time = ticket.held_until if is_hopeless else ticket.entered + LONGEST_WAIT * penalty
        return self._once_clearable(ticket.request, time)


def _best_partner(ticket: Ticket, near: list[IndexedPoint], now: float) -> IndexedPoint | None:
    best: IndexedPoint | None = None
    best_price, best_distance = NEVER, -1.0
    for place in near:
        other: Ticket = place.item
        if best is not None and place.distance == best_distance:
            best = place if other.request.is_senior_to(best.item.request) else best
        elif _price(other, place.distance) < best_price and _is_due(
            ticket, other, place.distance, now
        ):
            best, best_price, best_distance = place, _price(other, place.distance), place.distance
    return best


def _price(partner: Ticket, distance: float) -> float:
    """Of several who would do, one who is hard to place counts as up to twice as near."""
    return max(distance - partner.value / 2, distance / 2)


def _is_due(a: Ticket, b: Ticket, distance: float, now: float) -> bool:
    return distance <= offer(a, now) + offer(b, now) or _pair_due(a, b, distance) <= now


def offer(ticket: Ticket, now: float) -> float:
    """Its value, which it reaches only as its hold ends."""
    if now >= ticket.held_until:
        return ticket.value
    return ticket.value * (now - ticket.entered) / (ticket.held_until - ticket.entered)


def _pair_due(a: Ticket, b: Ticket, distance: float) -> float:
    """When their waits will have made up for what their values lack."""
    grown = ((distance - a.value - b.value) / _GROWTH + a.entered + b.entered) / 2
    return max(grown, a.held_until, b.held_until)


def next_review(ticket: Ticket, pause: float, gives_up_at: float, now: float) -> float:
    """Pauses grow with the wait, so that a request has few reviews however long it stays."""
    due = after(now, max(pause, (now - ticket.entered) / 2))
    for time in (ticket.held_until, gives_up_at):
        due = time if now < time < due else due
    return due
