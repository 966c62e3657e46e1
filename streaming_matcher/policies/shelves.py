"""The waiting tickets by option, so that a search can leave out all who do not accept its own."""

import math
from collections.abc import Callable
from typing import Final, Generic

from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.ticket import Partners, T, Ticket

ANY: Final = ""  # stands for an optional choice that was left out; no option has this name
_ANY_OPTION: Final[Options] = {ANY: 0.0}
# Tickets that wait to be shelved. By judgement: it bounds the work of the next search.
_MOST_UNSHELVED: Final = 128


class Stand(Ticket, Generic[T]):
    """Stands for a ticket on one shelf, as an index can hold only what no other does."""

    __slots__ = ("owner",)

    def __init__(self, owner: T) -> None:
        super().__init__(owner.request, owner.joined)
        self.owner = owner


class Shelf(Generic[T]):
    """Those who accept one option, at prices from `least` to twice that."""

    def __init__(self, choice: int, option: str, least: float, stands: Partners[Stand[T]]) -> None:
        self.choice = choice
        self.option = option
        self.least = least
        self.stands = stands
        self.count = 0


class Shelves(Generic[T]):
    """An option is forgotten with its last ticket. Many leave before a search needs them here."""

    def __init__(self, choices: int, make_index: Callable[[], Partners[Stand[T]]]) -> None:
        self._make_index = make_index
        self._shelves: list[dict[str, dict[float, Shelf[T]]]] = [{} for _ in range(choices)]
        self._unshelved: dict[T, None] = {}
        self._stands: dict[T, list[tuple[Shelf[T], Stand[T]]]] = {}

    def add(self, ticket: T) -> None:
        self._unshelved[ticket] = None
        if len(self._unshelved) > _MOST_UNSHELVED:
            self._shelve(next(iter(self._unshelved)))

    def remove(self, ticket: T) -> None:
        if ticket in self._unshelved:
            del self._unshelved[ticket]
            return
        for shelf, stand in self._stands.pop(ticket):
            shelf.stands.remove(stand)
            shelf.count -= 1
            if not shelf.count:
                by_option = self._shelves[shelf.choice]
                del by_option[shelf.option][shelf.least]
                if not by_option[shelf.option]:
                    del by_option[shelf.option]

    def of(self, choice: int, option: str) -> list[Shelf[T]]:
        for ticket in list(self._unshelved):
            self._shelve(ticket)
        by_price = self._shelves[choice].get(option)
        return [] if by_price is None else [by_price[least] for least in sorted(by_price)]

    def _shelve(self, ticket: T) -> None:
        del self._unshelved[ticket]
        stands = self._stands[ticket] = []
        for choice, options in enumerate(ticket.request.wishes):
            for option, price in (options or _ANY_OPTION).items():
                shelf, stand = self._shelf_for(choice, option, price), Stand(ticket)
                shelf.stands.add(stand)
                shelf.count += 1
                stands.append((shelf, stand))

    def _shelf_for(self, choice: int, option: str, price: float) -> Shelf[T]:
        least = math.ldexp(0.5, math.frexp(price)[1]) if price else 0.0
        by_price = self._shelves[choice].setdefault(option, {})
        shelf = by_price.get(least)
        if shelf is None:
            shelf = by_price[least] = Shelf(choice, option, least, self._make_index())
        return shelf
