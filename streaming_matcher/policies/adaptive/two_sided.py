"""The adaptive policy for two sides, where a request competes with those of its own.

A request's value alone comes from the other side's arrivals. Rivals who wait near it raise that
value, as they will take some of those arrivals. It gives up when they are too many.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final, cast

from streaming_matcher.policies.adaptive.arrivals import LEAST_VALUE, Arrivals
from streaming_matcher.policies.adaptive.policy import LONGEST_WAIT, Adaptive
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.rules.allowed_index import TwoSidedIndex
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER

_MOST_RIVALS: Final = 6  # that are counted
_AGEING: Final = 0.3  # of what its wait has cost, added to a request's value
_HOPELESS_PENALTIES: Final = 1.5  # with this value alone, it gives up
_SURPLUS_WEIGHT: Final = 15.0  # a side that has 1 in this many cleared bears half the rivals
_MEMORY: Final = 100  # requests, over which a side's surplus is judged


class _Side:
    def __init__(self, model: CostModel, other: CostModel) -> None:
        self.penalty = model.penalty
        self.both_penalties = model.penalty + other.penalty
        self.wait_weight = max(model.wait_weight, LEAST_VALUE)
        # To the other side, waiting that costs less is worth as much as more of these arrivals.
        dilution = max(other.wait_weight, LEAST_VALUE)
        self.arrivals = Arrivals(model.space, self.both_penalties, model.max_distance, dilution)
        self.surplus = 0.0  # the share of its recent requests that were cleared


class TwoSided(Adaptive):
    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        super().__init__(model, outcomes)
        (first, a), (second, b) = model.sides.items()
        self._own: dict[str | None, _Side] = {first: _Side(a, b), second: _Side(b, a)}
        self._other: dict[str | None, _Side] = {first: self._own[second], second: self._own[first]}
        self._sides = cast(TwoSidedIndex, self._index)
        self._radius = min(a.penalty + b.penalty, model.max_distance)
        self._first_time = NEVER

    def add(self, request: Request, now: float) -> None:
        ticket, side = Ticket(request, now), self._own[request.side]
        self._first_time = min(self._first_time, now)
        side.arrivals.arrive(ticket.place, now)
        side.surplus *= 1 - 1 / _MEMORY
        self._revalue(ticket, now)
        self._decide(ticket, now)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), *[s.arrivals.dismantle() for s in self._own.values()])

    def _revalue(self, ticket: Ticket, now: float) -> None:
        value = self._other[ticket.request.side].arrivals.value_at(ticket.place, now)
        # In a young pool, a side that has not come yet may be about to.
        ticket.value_alone = max(LEAST_VALUE, min(value, 2 * (now - self._first_time)))
        self._count_rivals(ticket, now)

    def _count_rivals(self, ticket: Ticket, now: float) -> None:
        """One at the same place counts 1, and one at the edge of its reach nothing."""
        side, reach = self._own[ticket.request.side], 2 * ticket.value_alone
        ticket.rivals = 0.0
        for rival in self._sides.rivals(ticket.place, _MOST_RIVALS, reach):
            ticket.rivals += 1 - rival.distance / reach
        waited = _AGEING * side.wait_weight * (now - ticket.entered)
        ticket.value = min(ticket.value_alone * (1 + ticket.rivals) + waited, side.penalty)

    def _candidates(self, ticket: Ticket, now: float) -> list[IndexedPoint]:
        near = super()._candidates(ticket, now)
        distances = [place.distance for place in near]
        for place in near:
            self._count_rivals(place.item, now)
        for at, place in enumerate(near):
            place.distance = distances[at]  # those searches have written over it
        return near

    def _review_after(self, ticket: Ticket) -> float:
        return ticket.value_alone / 2 / self._own[ticket.request.side].wait_weight

    def _gives_up_at(self, ticket: Ticket) -> float:
        side = self._own[ticket.request.side]
        if side.penalty == NEVER:
            return NEVER
        is_remote = ticket.value_alone > _HOPELESS_PENALTIES * side.penalty
        is_hopeless = is_remote or ticket.rivals >= _bearable_rivals(ticket, side)
        longest_wait = 0.0 if is_hopeless else LONGEST_WAIT * side.penalty / side.wait_weight
        return self._once_clearable(ticket.request, ticket.entered + longest_wait)

    def _clear(self, ticket: Ticket, now: float) -> bool:
        self._own[ticket.request.side].surplus += 1 / _MEMORY
        return super()._clear(ticket, now)


def _bearable_rivals(ticket: Ticket, side: _Side) -> float:
    """A queue pays while the tide may turn, and not where its side is always in surplus."""
    stake = side.both_penalties / 2 / math.sqrt(side.wait_weight) / ticket.value_alone
    return min(0.5 + stake / 4 / (1 + _SURPLUS_WEIGHT * side.surplus), _MOST_RIVALS - 1)
