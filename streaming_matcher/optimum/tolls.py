"""The price of the options that two requests would share, for many pairs at once."""

from collections import defaultdict

import numpy as np

from streaming_matcher.model.wishes import Options, Wishes, least_of
from streaming_matcher.optimum.traffic import Floats, Ints


class Tolls:
    """Gives what `price_of_pair` does, in a small part of its time."""

    def __init__(self, wishes: list[Wishes]) -> None:
        self._choices = [_Choice(options) for options in zip(*wishes, strict=True)]

    def add_to(self, costs: Floats, rows: Ints, columns: slice) -> None:
        for choice in self._choices:
            costs += choice.prices(rows, columns)


class _Choice:
    def __init__(self, options: tuple[Options | None, ...]) -> None:
        self._options = options
        self._least = np.array([least_of(each) for each in options])
        self._if_unnamed = np.array([0.0 if each is None else np.inf for each in options])
        self._takers = _takers_of(list(options))

    def prices(self, rows: Ints, columns: slice) -> Floats:
        prices = np.full((len(rows), columns.stop - columns.start), np.inf)
        prices[self._if_unnamed[rows] == 0] = self._least[columns]
        for option, (at, own) in _takers_of([self._options[row] for row in rows]).items():
            takers, asked = self._takers[option]
            near = slice(*np.searchsorted(takers, [columns.start, columns.stop]))
            theirs = self._if_unnamed[columns].copy()
            theirs[takers[near] - columns.start] = asked[near]
            prices[at] = np.minimum(prices[at], own[:, None] + theirs)
        return prices


def _takers_of(all_options: list[Options | None]) -> dict[str, tuple[Ints, Floats]]:
    """For each option, the indexes of those who name it, and their prices."""
    found: dict[str, tuple[list[int], list[float]]] = defaultdict(lambda: ([], []))
    for index, options in enumerate(all_options):
        for option, price in (options or {}).items():
            indexes, prices = found[option]
            indexes.append(index)
            prices.append(price)
    return {option: (np.array(at), np.array(prices)) for option, (at, prices) in found.items()}
