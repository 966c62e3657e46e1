"""The waiting tickets by option, so that a search can leave out all who do not accept its own."""

from collections.abc import Callable
from typing import Final, Generic

from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.ticket import Partners, T, Ticket

ANY: Final = ""  # stands for an optional choice that was left out; no option has this name
_ANY_OPTION: Final[Options] = {ANY: 0.0}
_FIRST_PRICE: Final = 0.25  # Seconds, under which all prices share a shelf. By judgement.
# Of a shelf's tickets, that wait to be indexed. By judgement: a search then takes under 50 ms.
_MOST_UNINDEXED: Final = 1000


class Stand(Ticket, Generic[T]):
    """Stands for a ticket on one shelf, as an index can hold only what no other does."""

    __slots__ = ("owner",)

    def __init__(self, owner: T) -> None:
        super().__init__(owner.request, owner.joined)
        self.owner = owner


class Shelf(Generic[T]):
    """Those who accept one option, at prices from `least` to twice that.

    Searches seldom come to the dear shelves, so tickets are indexed only when one does.
    """

    def __init__(self, choice: int, option: str, least: float, index: Partners[Stand[T]]) -> None:
        self.choice = choice
        self.option = option
        self.least = least
        self._index = index
        self._stands: dict[T, Stand[T]] = {}
        self._unindexed: dict[T, None] = {}

    def add(self, ticket: T) -> None:
        self._unindexed[ticket] = None
        if len(self._unindexed) > _MOST_UNINDEXED:
            self.index()

    def remove(self, ticket: T) -> bool:
        """Returns whether it is empty now."""
        if ticket in self._unindexed:
            del self._unindexed[ticket]
        else:
            self._index.remove(self._stands.pop(ticket))
        return not (self._unindexed or self._stands)

    def index(self) -> Partners[Stand[T]]:
        if self._unindexed:
            for ticket in self._unindexed:
                stand = self._stands[ticket] = Stand(ticket)
                self._index.add(stand)
            self._unindexed.clear()
        return self._index


class Shelves(Generic[T]):
    """An option is forgotten with its last ticket."""

    def __init__(self, choices: int, make_index: Callable[[], Partners[Stand[T]]]) -> None:
        self.unshelved: dict[T, None] = {}  # in a short queue, that is everyone
        self._make_index = make_index
        self._shelves: list[dict[str, list[Shelf[T]]]] = [{} for _ in range(choices)]
        self._homes: dict[T, list[Shelf[T]]] = {}

    def of(self, choice: int, option: str) -> list[Shelf[T]] | None:
        """The cheapest first."""
        return self._shelves[choice].get(option)

    def shelve_all(self) -> None:
        for ticket in self.unshelved:
            homes = self._homes[ticket] = []
            for choice, options in enumerate(ticket.request.wishes):
                for option, price in (options or _ANY_OPTION).items():
                    shelf = self._shelf_for(choice, option, price)
                    shelf.add(ticket)
                    homes.append(shelf)
        self.unshelved.clear()

    def remove(self, ticket: T) -> None:
        if ticket in self.unshelved:
            del self.unshelved[ticket]
            return
        for shelf in self._homes.pop(ticket):
            if shelf.remove(ticket):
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
            shelves.insert(at, Shelf(choice, option, least, self._make_index()))
        return shelves[at]
