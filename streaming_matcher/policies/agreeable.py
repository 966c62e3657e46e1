"""Finds those who share a request's options: the cheapest first, by distance plus `toll`.

The nearest few of everyone usually settle that. Otherwise the search goes through the shelves of
the request's own options, one choice at a time and ever deeper, until one choice has settled it.
So it takes as long as the request's rarest choice does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Final, Generic

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.wishes import Options, least_of, price_of_pair
from streaming_matcher.policies.shelves import ANY, Shelves, Stand
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.spaces.index import insert_nearest

from streaming_matcher.policies.adaptive.popularity import _k

_SHORT_QUEUE: Final = _k("SHORT", 100)  # Tickets, among which shelves save no time. Measured.
# Of each shelf, after which any who fit will do, though a few may be cheaper. By judgement.
_DEEP_ENOUGH: Final = 32


class _Search(Generic[T]):
    def __init__(self, probe: T, count: int, radius: float, keeps_rules: bool, weight: float):
        """`weight` is on the toll."""
        self.found: list[T] = []
        self.probe = probe
        self.count = count
        self.radius = radius
        self.keeps_rules = keeps_rules
        self.weight = weight
        self.seen: set[T] = {probe}
        self._wishes = probe.request.wishes

    def weigh(self, ticket: T, distance: float) -> None:
        most = self.radius - distance if self.weight else math.inf
        toll = price_of_pair(self._wishes, ticket.request.wishes, most)
        if toll != math.inf:
            ticket.toll = self.weight * toll
            total = distance + ticket.toll
            self.radius = insert_nearest(self.found, ticket, total, self.count, self.radius)

    def is_settled_by(self, least: float) -> bool:
        """Whether nobody who costs at least this much can matter."""
        return least > self.radius or (least == self.radius and len(self.found) == self.count)


class AgreeablePartners(Partners[T]):
    def __init__(self, referee: Referee, make_index: Callable[[Referee], Partners[Any]]) -> None:
        self._everyone: Partners[T] = make_index(referee)
        self._shelves: Shelves[T] = Shelves(
            len(referee.format.choices), partial(make_index, referee)
        )
        self._farthest = referee.format.radius

    def add(self, ticket: T) -> None:
        self._everyone.add(ticket)
        self._shelves.unshelved[ticket] = None
        if len(self._shelves.unshelved) > _SHORT_QUEUE:
            self._shelves.shelve_all()

    def remove(self, ticket: T) -> None:
        self._everyone.remove(ticket)
        self._shelves.remove(ticket)

    def count(self) -> int:
        return self._everyone.count()

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._run(_Search(probe, count, radius, True, 1.0))

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        return self._run(_Search(probe, count, radius, True, 0.0))

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        return self._everyone.neighbours(probe, count, radius)

    def rivals(self, probe: T, count: int, radius: float) -> list[T]:
        return self._run(_Search(probe, count, radius, False, 1.0))

    def _run(self, search: _Search[T]) -> list[T]:
        wishes, waiting = search.probe.request.wishes, self._everyone.count()
        if waiting <= _SHORT_QUEUE or not any(wishes):
            depth = waiting if any(wishes) else search.count + _DEEP_ENOUGH
            for ticket in self._look(self._everyone, search.probe, search, depth, 0.0):
                if search.is_settled_by(ticket.distance):
                    break
                search.weigh(ticket, ticket.distance)
            return search.found
        self._shelves.shelve_all()
        probe, depth = Stand(search.probe), search.count + 2
        while True:
            for choice, options in enumerate(wishes):
                if options is not None and self._through(choice, options, search, probe, depth):
                    return search.found
            if len(search.found) == search.count and depth >= _DEEP_ENOUGH:
                return search.found
            depth *= 4

    def _through(
        self, choice: int, options: Options, search: _Search[T], probe: Stand[T], depth: int
    ) -> bool:
        """This and the next return whether they have seen all who could matter."""
        is_settled = self._on_shelves(choice, ANY, least_of(options), search, probe, depth)
        for option, price in options.items():
            if search.is_settled_by(search.weight * price):
                break
            is_settled &= self._on_shelves(choice, option, price, search, probe, depth)
        return is_settled

    def _on_shelves(
        self,
        choice: int,
        option: str,
        price: float,
        search: _Search[T],
        probe: Stand[T],
        depth: int,
    ) -> bool:
        is_settled = True
        for shelf in self._shelves.of(choice, option) or ():
            least = search.weight * (price + shelf.least)
            if search.is_settled_by(least):
                break
            near: list[Stand[T]] = self._look(shelf.index(), probe, search, depth, least)
            for stand in near:
                if search.is_settled_by(least + stand.distance):
                    break
                if stand.owner not in search.seen:
                    search.seen.add(stand.owner)
                    search.weigh(stand.owner, stand.distance)
            else:
                is_settled &= len(near) < depth
        return is_settled

    def _look(
        self, index: Partners[Any], probe: Any, search: _Search[T], depth: int, toll: float
    ) -> list[Any]:
        if search.keeps_rules:
            return index.nearest(probe, depth, min(search.radius - toll, self._farthest))
        return index.neighbours(probe, depth, search.radius - toll)
