"""Finds those who share a request's options: the cheapest first, by distance plus `toll`.

A short queue is read through. In a long one, a search goes to the shelves of the request's own
options, one choice at a time and ever deeper, until one choice has settled it. So it takes about
as long as the request's rarest choice does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Final, Generic

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.wishes import Options, least_of, price_of_pair
from streaming_matcher.policies.shelves import ANY, Shelf, Shelves, Stand
from streaming_matcher.policies.ticket import Partners, T

_SHORT_QUEUE: Final = 100  # Tickets, among which shelves save no time. Measured.
_FEW: Final = 4  # Times the depth of a search, up to which a shelf is read through. Measured.
_RARE: Final = 32  # The same for all the shelves of one choice. Measured.
# Of each shelf, after which any who fit will do, though a few may be cheaper. By judgement.
_DEEP_ENOUGH: Final = 32


class _Search(Generic[T]):
    def __init__(self, referee: Referee, probe: T, count: int, radius: float) -> None:
        self.found: list[T] = []
        self.keeps_rules = True
        self.toll_weight = 1.0
        self._referee = referee
        self._space = referee.format.space
        self._probe = probe
        self._count = count
        self._radius = radius
        self._depth = count + 2
        self._seen: set[T] = set()

    def run(self, everyone: Shelf[T], shelves: Shelves[T]) -> list[T]:
        wishes = self._probe.request.wishes
        if not self._count:
            return self.found
        if len(everyone.tickets) <= _SHORT_QUEUE:
            for ticket in everyone.tickets:
                self._weigh(ticket, self._space.distance(self._probe.point, ticket.point))
            return self.found
        shelves.shelve_all()
        is_choosy = any(options is not None for options in wishes)
        while True:
            if not is_choosy and self._on_shelf(everyone, 0.0):
                return self.found
            if len(wishes) > 1 and self._through_the_rarest(shelves):
                return self.found
            for choice, options in enumerate(wishes):
                if options is not None and self._through(shelves, choice, options):
                    return self.found
            if len(self.found) == self._count and self._depth >= _DEEP_ENOUGH:
                return self.found
            self._depth *= 4

    def _through_the_rarest(self, shelves: Shelves[T]) -> bool:
        """If few enough share one of its choices, that is quicker than to search each."""
        rarest: list[Shelf[T]] | None = None
        fewest = _RARE * self._depth
        for choice, options in enumerate(self._probe.request.wishes):
            own = [
                shelf for option in (ANY, *(options or ())) for shelf in shelves.of(choice, option)
            ]
            count = sum([len(shelf.tickets) for shelf in own])
            if options is not None and count <= fewest:
                rarest, fewest = own, count
        for shelf in rarest or []:
            for ticket in shelf.tickets:
                self._weigh_once(ticket, 0.0)
        return rarest is not None

    def _through(self, shelves: Shelves[T], choice: int, options: Options) -> bool:
        """This and the next two return whether they have seen all who could matter."""
        is_settled = self._on_shelves(shelves.of(choice, ANY), least_of(options))
        for option, price in options.items():
            if self._is_beyond(self.toll_weight * price):
                break
            is_settled &= self._on_shelves(shelves.of(choice, option), price)
        return is_settled

    def _on_shelves(self, shelves: list[Shelf[T]], price: float) -> bool:
        is_settled = True
        for shelf in shelves:
            toll = self.toll_weight * (price + shelf.least)
            if self._is_beyond(toll):
                break
            is_settled &= self._on_shelf(shelf, toll)
        return is_settled

    def _on_shelf(self, shelf: Shelf[T], least_toll: float) -> bool:
        if len(shelf.tickets) <= _FEW * self._depth:
            for ticket in shelf.tickets:
                self._weigh_once(ticket, least_toll)
            return True
        index, probe, radius = shelf.index(), Stand(self._probe), self._radius - least_toll
        if self.keeps_rules:
            near = index.nearest(probe, self._depth, min(radius, self._referee.format.radius))
        else:
            near = index.neighbours(probe, self._depth, radius)
        for stand in near:
            if self._is_beyond(least_toll + stand.distance):
                return True
            self._weigh_once(stand.owner, least_toll)
        return len(near) < self._depth

    def _is_beyond(self, cost: float) -> bool:
        return cost > self._radius or (cost == self._radius and len(self.found) == self._count)

    def _weigh_once(self, ticket: T, least_toll: float) -> None:
        distance = self._space.distance(self._probe.point, ticket.point)
        if distance + least_toll <= self._radius and ticket not in self._seen:
            self._seen.add(ticket)
            self._weigh(ticket, distance)

    def _weigh(self, ticket: T, distance: float) -> None:
        if distance > self._radius or ticket is self._probe:
            return
        own, other = self._probe.request, ticket.request
        most = self._radius - distance if self.toll_weight else math.inf
        toll = price_of_pair(own.wishes, other.wishes, most)
        if toll != math.inf and (not self.keeps_rules or self._referee.keep_the_rules(own, other)):
            ticket.toll = self.toll_weight * toll
            ticket.distance = distance + ticket.toll
            self._rank(ticket)

    def _rank(self, ticket: T) -> None:
        """Among equals, the most senior first."""
        found, first, end = self.found, 0, len(self.found)
        while first < end:
            middle = (first + end) >> 1
            gap = ticket.distance - found[middle].distance
            if gap < 0 or (gap == 0 and ticket.request.is_senior_to(found[middle].request)):
                end = middle
            else:
                first = middle + 1
        found.insert(first, ticket)
        if len(found) > self._count:
            found.pop()
        if len(found) == self._count:
            self._radius = found[-1].distance


class AgreeablePartners(Partners[T]):
    def __init__(self, referee: Referee, make_index: Callable[[Referee], Partners[Any]]) -> None:
        self._referee = referee
        new_index = partial(make_index, referee)
        self._everyone: Shelf[T] = Shelf(0, ANY, 0.0, new_index)
        self._shelves: Shelves[T] = Shelves(len(referee.format.choices), new_index)

    def add(self, ticket: T) -> None:
        self._everyone.add(ticket)
        self._shelves.add(ticket)
        if len(self._everyone.tickets) > _SHORT_QUEUE:
            self._shelves.shelve_all()

    def remove(self, ticket: T) -> None:
        self._everyone.remove(ticket)
        self._shelves.remove(ticket)

    def count(self) -> int:
        return len(self._everyone.tickets)

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return _Search(self._referee, probe, count, radius).run(self._everyone, self._shelves)

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        search = _Search(self._referee, probe, count, radius)
        search.toll_weight = 0.0
        return search.run(self._everyone, self._shelves)

    def rivals(self, probe: T, count: int, radius: float) -> list[T]:
        search = _Search(self._referee, probe, count, radius)
        search.keeps_rules = False
        return search.run(self._everyone, self._shelves)

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        near = self._everyone.index().neighbours(Stand(probe), count + 1, radius)
        for stand in near:
            stand.owner.distance = stand.distance
        return [stand.owner for stand in near if stand.owner is not probe][:count]
