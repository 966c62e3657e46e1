"""Keeps the queue for a role from growing past any use, by turning the newest away."""

import math
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seniority import UNNOTICED

_NEAR: Final = 2.0  # Values. By judgement: farther off than this, a rival is no substitute.
# Measured: a third of both costs a quiet pool 3% more, and saves one with a surplus 5%.
_FOR_CHANCE: Final = 0.3
# Values' worth of lobbies, so that a scarce player has a pick. Measured with the last.
_FOR_CHOICE: Final = 0.5
_SPARE_RIVALS: Final = 4  # That are looked at, for their options. By judgement.


class Lines:
    """A player stands in the line of each role that they accept, for an equal part."""

    def __init__(self, format: Format, benches: Benches[Bid]) -> None:
        self.refused = 0  # of those who wait
        self._seats = format.seats
        self._penalty = format.terms.penalty
        self._benches = benches
        self._farthest = min(format.terms.penalty / 2, format.dearest_pair)
        self._lengths = [0.0] * len(self._seats.role_seats)  # in lobbies' worth
        self._is_in_line: dict[Bid, bool] = {}

    def has(self, bid: Bid) -> bool:
        return self._is_in_line.get(bid, False)

    def has_refused(self, bid: Bid) -> bool:
        return not self._is_in_line.get(bid, True)

    def longest(self, gap: float, flow: float, value: float) -> float:
        """In lobbies' worth, by which one line may be longer than the shortest.

        A line costs its length in waiting, and saves a penalty whenever it would have run dry. So
        it goes as the square root of the stake, or for a role in surplus, as its logarithm.
        """
        if not gap or self._penalty == math.inf:
            return math.inf
        lobbies = flow / (gap * self._seats.players)  # a second
        stake = self._penalty * lobbies
        spare = _FOR_CHANCE * math.sqrt(stake)
        if flow < 1:
            spare = min(spare, math.log(1 + stake) / -math.log(flow))
        return 1 + spare + _FOR_CHOICE * value / math.sqrt(flow) * lobbies

    def admit(self, bid: Bid, longest: float) -> None:
        """One who has waited before, as through a resend or a restart, keeps their place."""
        request = bid.request
        is_new = (
            request.place == request.order and request.timestamp - request.queued_since < UNNOTICED
        )
        is_too_long = is_new and self.excess_of(request) > longest
        is_refused = is_too_long and (self.has_refused(bid) or self._has_rivals(bid))
        self.refused += is_refused - self.has_refused(bid)
        self._is_in_line[bid] = not is_refused
        if not is_refused:
            self._count(request, 1)

    def remove(self, bid: Bid) -> None:
        self.refused -= self.has_refused(bid)
        if self._is_in_line.pop(bid, False):
            self._count(bid.request, -1)

    def excess_of(self, request: Request) -> float:
        """By how much the shortest of its own lines is longer than the shortest of all."""
        own = math.inf
        for member in request.members:
            for role in self._seats.repertoire_of(member).roles:
                own = min(own, self._lengths[role])
        return own - min(self._lengths)

    def _has_rivals(self, bid: Bid) -> bool:
        """The lines are the whole pool's, and it may be needed where it is."""
        near = min(_NEAR * bid.value, self._farthest)
        for role in self._seats.repertoire_of(bid.request.members[0]).roles:
            seats = self._seats.teams * self._seats.role_seats[role]
            rivals = self._benches.rivals_for(bid, role, seats + _SPARE_RIVALS, near)
            if len(rivals) < seats or not _cover_its_options(rivals, bid.request, near / 2):
                return False
        return True

    def _count(self, request: Request, change: int) -> None:
        seats = self._seats
        for member in request.members:
            roles = seats.repertoire_of(member).roles
            for role in roles:
                self._lengths[role] += change / (len(roles) * seats.teams * seats.role_seats[role])


def _cover_its_options(rivals: list[Bid], request: Request, most_price: float) -> bool:
    """Whether some rival accepts each of those that it has cheaply."""
    for choice, options in enumerate(request.wishes):
        theirs = [rival.request.wishes[choice] for rival in rivals]
        for option, price in (options or {}).items():
            if price > most_price * request.size:
                break
            if not any(each is None or option in each for each in theirs):
                return False
    return True
