"""The waiting tickets by option, so that a search can leave out all who do not accept its own."""

from collections.abc import Callable
from typing import Any, Final, Generic

from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.ticket import Partners, T, Ticket

ANY: Final = ""  # For an optional choice that was left out. Derived: no option has this name.
_ANY_OPTION: Final[Options] = {ANY: 0.0}
_FIRST_PRICE: Final = 0.25  # Seconds, under which all prices share a shelf. By judgement.
# Tickets on a shelf with no index. By judgement: making one then takes a few milliseconds.
_MOST_UNINDEXED: Final = 1000


class Stand(Ticket):
    """Stands for a ticket on one shelf, as an index can hold only what no other does."""

    __slots__ = ("owner",)

    def __init__(self, owner: Ticket) -> None:
        super().__init__(owner.request, owner.joined)
        # Of the shelf's own kind. Compiled, a generic subclass would make every ticket larger.
        self.owner: Any = owner


class Shelf(Generic[T]):
    """Those who accept one option, at prices from `least` to twice that.

    Searches read a small one through, and seldom come to a dear one, so it has an index only
    while they use it.
    """

    def __init__(
        self, choice: int, option: str, least: float, make_index: Callable[[], Partners[Stand]]
    ) -> None:
        self.choice = choice
        self.option = option
        self.least = least
        self.tickets: dict[T, Stand | None] = {}
        self._make_index = make_index
        self._index: Partners[Stand] | None = None
        self._unsearched = 0  # how many have come since its index was used

    def add(self, ticket: T) -> None:
        self.tickets[ticket] = None
        self._unsearched += 1
        if self._index is None:
            if len(self.tickets) > _MOST_UNINDEXED:
                self.index()
        elif len(self.tickets) < min(self._unsearched, _MOST_UNINDEXED // 2):
            self._drop(self._index)  # it has cost more to keep than it would to make again
        else:
            self._stand(ticket, self._index)

    def remove(self, ticket: T) -> None:
        stand = self.tickets.pop(ticket)
        if stand is not None and self._index is not None:
            self._index.remove(stand)

    def index(self) -> Partners[Stand]:
        self._unsearched = 0
        if self._index is None:
            self._index = self._make_index()
            for ticket in self.tickets:
                self._stand(ticket, self._index)
        return self._index

    def _drop(self, index: Partners[Stand]) -> None:
        """Leaves no cycle for the garbage collector."""
        for stand in self.tickets.values():
            if stand is not None:
                index.remove(stand)
        self.tickets, self._index = dict.fromkeys(self.tickets), None

    def _stand(self, ticket: T, index: Partners[Stand]) -> None:
        stand = self.tickets[ticket] = Stand(ticket)
        index.add(stand)


class Shelves(Generic[T]):
    """An option is forgotten with its last ticket."""

    def __init__(self, choices: int, make_index: Callable[[], Partners[Stand]]) -> None:
        self._make_index = make_index
        self._shelves: list[dict[str, list[Shelf[T]]]] = [{} for _ in range(choices)]
        self._homes: dict[T, list[Shelf[T]]] = {}
        self._unshelved: dict[T, None] = {}

    def add(self, ticket: T) -> None:
        """It is on no shelf until `shelve_all`, which a short queue never needs."""
        self._unshelved[ticket] = None

    def of(self, choice: int, option: str) -> list[Shelf[T]]:
        """The cheapest first."""
        return self._shelves[choice].get(option) or []

    def shelve_all(self) -> None:
        for ticket in self._unshelved:
            homes = self._homes[ticket] = []
            for choice, options in enumerate(ticket.request.wishes):
                for option, price in (options or _ANY_OPTION).items():
                    shelf = self._shelf_for(choice, option, price)
                    shelf.add(ticket)
                    homes.append(shelf)
        self._unshelved.clear()

    def remove(self, ticket: T) -> None:
        if ticket in self._unshelved:
            del self._unshelved[ticket]
            return
        for shelf in self._homes.pop(ticket):
            shelf.remove(ticket)
            if not shelf.tickets:
                by_option = self._shelves[shelf.choice]
                by_option[shelf.option].remove(shelf)
                if not by_option[shelf.option]:
                    del by_option[shelf.option]

    def _shelf_for(self, choice: int, option: str, price: float) -> Shelf[T]:
        least, above = 0.0, _FIRST_PRICE
        while above <= price:
            least, above = above, 2 * above
        shelves = self._shelves[choice].get(option)
        if shelves is None:
            shelves = self._shelves[choice][option] = []
        at = 0
        while at < len(shelves) and shelves[at].least < least:
            at += 1
        if at == len(shelves) or shelves[at].least != least:
            shelves.insert(at, Shelf(choice, option, least, self._make_index))
        return shelves[at]
