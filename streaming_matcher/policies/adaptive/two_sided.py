"""The adaptive policy for two sides, where a request competes with those of its own.

A request's value alone comes from the other side's arrivals. Rivals who wait near it raise that
value, as they will take some of those arrivals. It gives up when too many are ahead of it.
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
from streaming_matcher.policies.adaptive.bid import LONGEST_WAIT, Bid
from streaming_matcher.policies.adaptive.bidding import Bidding
from streaming_matcher.policies.adaptive.supply import Supply
from streaming_matcher.policies.base import Decisions
from streaming_matcher.policies.partners import PartnersBySide
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER

_LEAST_WEIGHT: Final = 0.001  # By judgement: only so that it can be divided by.
_MOST_RIVALS: Final = 6  # That add to a value. Flat.
_AGEING: Final = 0.3  # Of what its wait has cost, added to a request's value. Flat.
_HOPELESS_PENALTIES: Final = 1.5  # With this value alone, it gives up. Flat.
# The best queue between even sides is about √2 × the root of the partners who come while waiting
# costs a penalty. Derived, for one place and many partners.
_QUEUE_PER_ROOT: Final = 1.5
_FEW_PARTNERS: Final = 4.0  # With no more than these, no queue pays. Measured on random pools.
_LEAST_BEARABLE: Final = 0.5  # Seniors, even then. Measured: 0.9 costs 3% more.
# A side with a surplus of 1 in this many bears half as many. Measured: 25 clears too many.
_SURPLUS_WEIGHT: Final = 10.0
# Penalties of waiting before it gives up, which insure against a wrong guess. Measured on random
# pools: less lets the worst of them grow, and more raises their median.
_BENEFIT_OF_DOUBT: Final = 0.08
_SURE_SURPLUS: Final = 0.1  # With this share, there is no doubt left. By judgement.


class _Side:
    def __init__(self, format: Format, own: Terms, other: Terms) -> None:
        self.penalty = own.penalty
        self.stake = (own.penalty + other.penalty) / 2
        self.wait_weight = max(own.wait_weight, _LEAST_WEIGHT)
        # To the other side, waiting that costs less is worth as much as more of these arrivals.
        dilution = max(other.wait_weight, _LEAST_WEIGHT)
        self.arrivals = Arrivals(format, 2 * self.stake, format.radius, dilution)
        self.supply = Supply(format.space, self.stake / dilution)


class SideBid(Bid):
    __slots__ = ("other_side", "rivals", "side", "value_alone")

    def __init__(self, request: Request, side: _Side, other_side: _Side, now: float) -> None:
        super().__init__(request, now)
        self.side = side
        self.other_side = other_side
        self.value_alone = self.rivals = 0.0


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
        side.arrivals.arrive(Place(request.point), request, now)
        for each in self._sides.values():
            each.supply.count_arrival(request.point, each is side, now)

    def join(self, request: Request, now: float) -> None:
        self._decide(self._joining_ticket(request, now), now)

    def rivals_of(self, request: Request) -> float:
        return self._tickets[request].rivals if request in self._tickets else 0.0

    def is_giving_up_on(self, request: Request, now: float) -> bool:
        bid = self._tickets.get(request)
        return bid is not None and bid.side.penalty != math.inf and self._is_hopeless(bid, now)

    def dismantle(self) -> Iterator[None]:
        return chain(super().dismantle(), *[s.arrivals.dismantle() for s in self._sides.values()])

    def _new_ticket(self, request: Request, now: float) -> SideBid:
        side = request.terms.side
        return SideBid(request, self._sides[side], self._sides[self._format.opposite[side]], now)

    def _joining_ticket(self, request: Request, now: float) -> SideBid:
        self._first_time = min(self._first_time, now)
        bid = self._new_ticket(request, now)
        self._revalue(bid, now)
        return bid

    def _revalue(self, bid: SideBid, now: float) -> None:
        arrivals = bid.other_side.arrivals
        value = bid.hurry(self._decisions, arrivals, arrivals.typical_value, now)
        value *= arrivals.value_at(bid, bid.request, now)
        bid.take_prospect(arrivals)
        # In a young pool, a side that has not come yet may be about to.
        bid.value_alone = max(LEAST_VALUE, min(value, 2 * bid.haste * (now - self._first_time)))
        self._count_rivals(bid, now)

    def _count_rivals(self, bid: SideBid, now: float) -> None:
        """One at the same place counts 1, and one at the edge of its reach nothing."""
        side, reach = bid.side, 2 * bid.value_alone
        wait = max(0.0, bid.value_alone - bid.own_toll)
        bid.rivals = 0.0
        for rival in self._by_side.own_side(bid).rivals(bid, _MOST_RIVALS, reach):
            bid.rivals += 1 - rival.distance / reach
        waited = _AGEING * side.wait_weight * bid.waited(now)
        bid.value = min(bid.value_alone - wait + wait * (1 + bid.rivals) + waited, side.penalty)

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

    def _gives_up_at(self, bid: SideBid, now: float) -> float:
        side = bid.side
        if side.penalty == math.inf:
            return NEVER
        penalty = side.penalty / side.wait_weight / bid.haste  # as a time
        doubt = max(0.0, 1 - side.supply.surplus() / _SURE_SURPLUS)
        earliest = self._once_clearable(
            bid.request, bid.joined + _BENEFIT_OF_DOUBT * doubt * penalty
        )
        if earliest > now or self._is_hopeless(bid, now):  # until then there is no need to know
            return earliest
        return self._once_clearable(bid.request, bid.joined + LONGEST_WAIT * penalty)

    def _is_hopeless(self, bid: SideBid, now: float) -> bool:
        """A queue pays while the tide may turn, and not where its side is always in surplus."""
        side, supply, rivals = bid.side, bid.other_side.supply, self._by_side.own_side(bid)
        rate, reach = supply.rate(now), max(min(side.stake, self._format.radius), LEAST_VALUE)
        is_remote = bid.value_alone > _HOPELESS_PENALTIES * side.penalty
        if not is_remote and rivals.count() <= bid.is_indexed:
            return False
        rate = (
            rate * supply.share_near(bid.point, reach) * bid.share if rate else 1 / bid.value_alone
        )
        partners = rate * side.stake / side.wait_weight / bid.haste
        if is_remote and partners < _FEW_PARTNERS:
            return True
        queue = _QUEUE_PER_ROOT * max(0.0, math.sqrt(partners) - math.sqrt(_FEW_PARTNERS))
        bearable = _LEAST_BEARABLE + queue / (1 + _SURPLUS_WEIGHT * side.supply.surplus())
        return rivals.count() >= bearable and rivals.seniors(bid, reach, bearable) >= bearable

    def _clear(self, bid: SideBid, now: float) -> bool:
        bid.side.supply.count_clear()
        return super()._clear(bid, now)
