"""The options that a request accepts, and what it costs for several requests to share them."""

import math
from typing import Final

Options = dict[str, float]  # the price of each for the whole request, the cheapest first
Wishes = tuple[Options | None, ...]  # for each of the pool's choices; None accepts anything

NO_WISHES: Final[Wishes] = ()


def shared_by(all_options: list[Options]) -> Options:
    """The options that each of them has, at their total price, in no order."""
    totals = all_options[0]
    for options in all_options[1:]:
        totals = {name: price + options[name] for name, price in totals.items() if name in options}
    return totals


def narrowed(a: Wishes, b: Wishes) -> Wishes | None:
    """The options that both accept, or None if some choice has none."""
    both: list[Options | None] = []
    for choice, own in enumerate(a):
        named = [options for options in (own, b[choice]) if options is not None]
        both.append(shared_by(named) if named else None)
    return None if {} in both else tuple(both)


def price_of_sharing(all_wishes: list[Wishes]) -> float:
    """The price of the cheapest options that they all accept. Infinite if some choice has none."""
    total = 0.0
    for choice in range(len(all_wishes[0])):
        named = [options for wishes in all_wishes if (options := wishes[choice]) is not None]
        if named:
            total += min(shared_by(named).values(), default=math.inf)
    return total


def price_of_pair(a: Wishes, b: Wishes, most: float = math.inf) -> float:
    """A quicker `price_of_sharing` for two. It is also infinite if it is over `most`."""
    total = 0.0
    for choice in range(len(a)):
        own, theirs = a[choice], b[choice]
        if own is not None and theirs is not None:
            total += _cheapest_shared(own, theirs, most - total)
        elif own is not None or theirs is not None:
            total += least_of(own or theirs)
        if total > most or total == math.inf:
            return math.inf
    return total


def least_of(options: Options | None) -> float:
    """The cheapest option's price. It is over 0 only for a party whose members' wishes differ."""
    if options is not None:
        for price in options.values():
            return price
    return 0.0


def _cheapest_shared(own: Options, theirs: Options, most: float) -> float:
    best = math.inf
    for name, price in own.items():
        if price >= best or price > most:
            break
        other = theirs.get(name)
        if other is not None:
            best = min(best, price + other)
    return best
