"""The adaptive policy for two sides, where a request competes with those of its own.

A request's value alone comes from the other side's arrivals. Rivals who wait near it raise that
value, as they will take some of those arrivals. It gives up when they are too many.
"""

import math
from typing import Final, cast

from streaming_matcher.policies.adaptive.arrivals import LEAST_VALUE, Arrivals
from streaming_matcher.policies.adaptive.policy import Adaptive
from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.rules.allowed_index import TwoSidedIndex
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER

_RIVALS: Final = 6
_S = 1.0
_K = 2.0
_KF = 2.0
_RHO = 2.0
_C0 = 0.5
_C1 = 0.25
_KAPPA = 10.0
_S2 = 0.7
_LATE = 1.2
_MEM = 100.0
_TH = 0.5
_WP = 0.7
_KAPPA2 = 10.0


class _Side:
    def __init__(self, model: CostModel, other: CostModel) -> None:
        self.penalty = model.penalty
        self.wait_weight = max(model.wait_weight, LEAST_VALUE)
        # Waiting that costs less is worth as much as arrivals that come more often.
        rivals = max(other.wait_weight, LEAST_VALUE)
        self.arrivals = Arrivals(
            model.space, model.penalty + other.penalty, model.max_distance, rivals
        )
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
        ticket.own = side.arrivals.arrive(ticket.place, now)
        side.surplus *= 1 - 1 / _MEM
        self._revalue(ticket, now)
        ticket.held_until = now + self._patience.arrive(request.point, ticket.value_alone, now)
        self._decide(ticket, now)

    def _revalue(self, ticket: Ticket, now: float) -> None:
        value = self._other[ticket.request.side].arrivals.value_at(ticket.place, now)
        # In a young pool, a side that has not come yet may be about to.
        ticket.value_alone = max(LEAST_VALUE, min(value, 2 * (now - self._first_time)))
        self._count_rivals(ticket)

    def _count_rivals(self, ticket: Ticket) -> None:
        side, reach = self._own[ticket.request.side], _RHO * ticket.value_alone
        ticket.rivals = 0.0
        for rival in self._sides.rivals(ticket.place, _RIVALS, reach):
            ticket.rivals += 1 - rival.distance / reach
        crowding = 1 + (_K + _KF * side.surplus) * ticket.rivals
        ticket.value = min(
            _S
            * ticket.value_alone
            * crowding
            * math.pow(min(10.0, ticket.value_alone / ticket.own), _TH),
            side.penalty,
        )

    def _candidates(self, ticket: Ticket) -> list[IndexedPoint]:
        near = super()._candidates(ticket)
        distances = [place.distance for place in near]
        for place in near:
            self._count_rivals(place.item)
        for at, place in enumerate(near):
            place.distance = distances[at]  # those searches have written over it
        return near

    def _gives_up_at(self, ticket: Ticket) -> float:
        """A queue pays while the tide may turn, and not where its side is always in surplus."""
        side = self._own[ticket.request.side]
        room = (
            _C1
            * (side.penalty + self._other[ticket.request.side].penalty)
            / 2
            / math.pow(side.wait_weight, _WP)
            / ticket.value_alone
            / (1 + _KAPPA * side.surplus + _KAPPA2 * side.surplus * side.surplus)
        )
        is_hopeless = _S2 * ticket.value_alone >= side.penalty or ticket.rivals >= min(
            _C0 + room, _RIVALS - 1 if side.penalty != NEVER else NEVER
        )
        late = ticket.entered + _LATE * side.penalty / side.wait_weight
        return max(
            ticket.held_until if is_hopeless else late, self._model.clearable_at(ticket.request)
        )

    def _clear(self, ticket: Ticket, now: float) -> bool:
        self._own[ticket.request.side].surplus += 1 / _MEM
        return super()._clear(ticket, now)
