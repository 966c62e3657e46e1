"""The adaptive policy for two sides, where a request competes with those of its own.

A request's value alone comes from the other side's arrivals. Rivals who wait near it raise that
value, as they will take some of those arrivals. It gives up when they are too many.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.policies.adaptive.arrivals import LEAST_VALUE, Arrivals
from streaming_matcher.policies.adaptive.bidding import LONGEST_WAIT, Bid, Bidding
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.partners import PartnersBySide
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER

_LEAST_WEIGHT: Final = 0.001  # By judgement: only so that it can be divided by.
_MOST_RIVALS: Final = 6  # That are counted. Flat.
_AGEING: Final = 0.3  # Of what its wait has cost, added to a request's value. Flat.
_HOPELESS_PENALTIES: Final = 1.5  # With this value alone, it gives up. Flat.
# A side that has 1 in this many cleared bears half the rivals. Tuned.
_SURPLUS_WEIGHT: Final = 15.0
_LEAST_BEARABLE: Final = 0.5  # Rivals, with nothing at stake. Tuned.
_STAKE_A_RIVAL: Final = 4.0  # Each time that this is at stake, it bears one more. Tuned.
_HORIZON: Final = 100  # Requests, over which a side's surplus is judged. Flat.


class _Side:
    def __init__(self, format: Format, own: Terms, other: Terms) -> None:
        self.penalty = own.penalty
        self.both_penalties = own.penalty + other.penalty
        self.wait_weight = max(own.wait_weight, _LEAST_WEIGHT)
        # To the other side, waiting that costs less is worth as much as more of these arrivals.
        dilution = max(other.wait_weight, _LEAST_WEIGHT)
        self.arrivals = Arrivals(format.space, self.both_penalties, format.radius, dilution)
        self.surplus = 0.0  # the share of its recent requests that were cleared


class SideBid(Bid):
    __slots__ = ("other_side", "rivals", "side", "value_alone")

    def __init__(self, request: Request, side: _Side, other_side: _Side, now: float) -> None:
        super().__init__(request, now)
        self.side = side
        self.other_side = other_side
        self.value_alone = self.rivals = 0.0

    def bearable_rivals(self) -> float:
        """A queue pays while the tide may turn, and not where its side is always in surplus."""
        side = self.side
        stake = side.both_penalties / 2 / math.sqrt(side.wait_weight) / self.value_alone
        more = stake / _STAKE_A_RIVAL / (1 + _SURPLUS_WEIGHT * side.surplus)
        return min(_LEAST_BEARABLE + more, _MOST_RIVALS - 1)


class TwoSided(Bidding[SideBid]):
    def __init__(self, referee: Referee, decisions: Decisions) -> None:
        format = referee.format
        a, b = format.sides.values()
        self._by_side: PartnersBySide[SideBid] = PartnersBySide(referee)
        super().__init__(referee, decisions, self._by_side, a.penalty + b.penalty)
        self._sides = {a.side: _Side(format, a, b), b.side: _Side(format, b, a)}
        self._first_time = NEVER

    def learn(self, request: Request, now: float) -> None:
        side = self._sides[request.terms.side]
        self._first_time = min(self._first_time, now)
        side.arrivals.arrive(Place(request.point), now)
        side.surplus *= 1 - 1 / _HORIZON

    def join(self, request: Request, now: float) -> None:
        self._first_time = min(self._first_time, now)
        self._review(self._new_ticket(request, now), now)

    def rivals_of(self, request: Request) -> float:
        return self._tickets[request].rivals if request in self._tickets else 0.0

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), *[s.arrivals.dismantle() for s in self._sides.values()])

    def _new_ticket(self, request: Request, now: float) -> SideBid:
        side = request.terms.side
        return SideBid(request, self._sides[side], self._sides[self._format.opposite[side]], now)

    def _revalue(self, bid: SideBid, now: float) -> None:
        value = bid.other_side.arrivals.value_at(bid, now)
        # In a young pool, a side that has not come yet may be about to.
        bid.value_alone = max(LEAST_VALUE, min(value, 2 * (now - self._first_time)))
        self._count_rivals(bid, now)

    def _count_rivals(self, bid: SideBid, now: float) -> None:
        """One at the same place counts 1, and one at the edge of its reach nothing."""
        side, reach = bid.side, 2 * bid.value_alone
        bid.rivals = 0.0
        for rival in self._by_side.rivals(bid, _MOST_RIVALS, reach):
            bid.rivals += 1 - rival.distance / reach
        waited = _AGEING * side.wait_weight * (now - bid.joined)
        bid.value = min(bid.value_alone * (1 + bid.rivals) + waited, side.penalty)

    def _candidates(self, bid: SideBid, now: float) -> list[SideBid]:
        near = super()._candidates(bid, now)
        distances = [other.distance for other in near]
        for other in near:
            self._count_rivals(other, now)
        for at, other in enumerate(near):
            other.distance = distances[at]  # those searches have written over it
        return near

    def _review_after(self, bid: SideBid) -> float:
        return bid.value_alone / 2 / bid.side.wait_weight

    def _gives_up_at(self, bid: SideBid) -> float:
        side = bid.side
        if side.penalty == math.inf:
            return NEVER
        is_remote = bid.value_alone > _HOPELESS_PENALTIES * side.penalty
        is_hopeless = is_remote or bid.rivals >= bid.bearable_rivals()
        longest_wait = 0.0 if is_hopeless else LONGEST_WAIT * side.penalty / side.wait_weight
        return self._once_clearable(bid.request, bid.joined + longest_wait)

    def _clear(self, bid: SideBid, now: float) -> bool:
        bid.side.surplus += 1 / _HORIZON
        return super()._clear(bid, now)
