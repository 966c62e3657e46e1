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
from streaming_matcher.policies.shelves import ANY, Shelf, Shelves, Stand
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.spaces.index import insert_nearest

_FIRST_LOOK: Final = 32  # Of everyone, beyond twice as many as are wanted. Measured, for speed.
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
        self._shelves.add(ticket)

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
        if not search.count or self._among_everyone(search, 2 * search.count + _FIRST_LOOK):
            return search.found
        wishes = enumerate(search.probe.request.wishes)
        named = [(choice, options) for choice, options in wishes if options is not None]
        search.seen.update(search.found)
        depth = search.count + 1
        while named:
            for choice, options in named:
                if self._on_shelves(search, choice, options, depth):
                    return search.found
            if len(search.found) == search.count and depth >= _DEEP_ENOUGH:
                break
            depth *= 4
        return search.found

    def _among_everyone(self, search: _Search[T], depth: int) -> bool:
        """This and the next two return whether they have seen all who could matter."""
        near = self._look(self._everyone, search.probe, search, depth, 0.0)
        for ticket in near:
            if search.is_settled_by(ticket.distance):
                return True
            search.weigh(ticket, ticket.distance)
        return len(near) < depth

    def _on_shelves(self, search: _Search[T], choice: int, options: Options, depth: int) -> bool:
        is_settled, probe = True, Stand(search.probe)
        for option, price in [(ANY, least_of(options)), *options.items()]:
            if search.is_settled_by(search.weight * price):
                break
            for shelf in self._shelves.of(choice, option):
                least = search.weight * (price + shelf.least)
                if not search.is_settled_by(least):
                    is_settled &= self._on_shelf(search, probe, shelf, least, depth)
        return is_settled

    def _on_shelf(
        self, search: _Search[T], probe: Stand[T], shelf: Shelf[T], least: float, depth: int
    ) -> bool:
        near: list[Stand[T]] = self._look(shelf.stands, probe, search, depth, least)
        for stand in near:
            if search.is_settled_by(least + stand.distance):
                return True
            if stand.owner not in search.seen:
                search.seen.add(stand.owner)
                search.weigh(stand.owner, stand.distance)
        return len(near) < depth

    def _look(
        self, index: Partners[Any], probe: Any, search: _Search[T], depth: int, toll: float
    ) -> list[Any]:
        if search.keeps_rules:
            return index.nearest(probe, depth, min(search.radius - toll, self._farthest))
        return index.neighbours(probe, depth, search.radius - toll)
