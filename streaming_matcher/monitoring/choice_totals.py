"""What matches have taken of one choice: which options, and at what numbers, such as pings."""

import math
from collections import deque
from typing import Final, TypeVar

from streaming_matcher.monitoring.histogram import VALUE_BOUNDS, Histogram
from streaming_matcher.monitoring.option_counts import OptionCounts

_SLICES: Final = 20  # into which the recent past is cut

_Key = TypeVar("_Key")


class Picks:
    """Some matches by their option, and their players by their rounded number."""

    def __init__(self) -> None:
        self.options: dict[str, int] = {}
        self.numbers: dict[float, int] = {}


class ChoiceTally:
    """What one transaction's matches took of a choice."""

    def __init__(self) -> None:
        self.picks = Picks()
        self.values = Histogram(VALUE_BOUNDS)

    def add(self, option: str, numbers: list[float]) -> None:
        _count(self.picks.options, option, 1)
        for number in numbers:
            self.values.observe(number)
            _count(self.picks.numbers, _rounded(number), 1)


class ChoiceTotals:
    """What matches took of a choice since it was configured, and in the last `span` seconds."""

    def __init__(self, span: float) -> None:
        self.values = Histogram(VALUE_BOUNDS)
        self._options = OptionCounts()
        self._span = span
        self._slices: deque[tuple[float, Picks]] = deque()  # each with its start

    def absorb(self, tally: ChoiceTally, now: float) -> None:
        self._age(now)
        if not self._slices or now >= self._slices[-1][0] + self._span / _SLICES:
            self._slices.append((now, Picks()))
        latest = self._slices[-1][1]
        self.values.absorb(tally.values)
        for option, matches in tally.picks.options.items():
            _count(latest.options, self._options.add(option, matches, now), matches)
        _add_up(latest.numbers, tally.picks.numbers)

    def matches(self, now: float) -> dict[str, int]:
        self._age(now)
        return self._options.counts()

    def recent(self, now: float) -> Picks:
        self._age(now)
        total = Picks()
        for _, picks in self._slices:
            _add_up(total.options, picks.options)
            _add_up(total.numbers, picks.numbers)
        return total

    def forget_the_recent(self) -> None:
        self._slices.clear()

    def _age(self, now: float) -> None:
        self._options.age(now)
        while self._slices and self._slices[0][0] < now - self._span:
            self._slices.popleft()


def _rounded(number: float) -> float:
    """Rounds to few enough values that each can be counted.

    A histogram would not do: where every number is a rank of 1, its median would be 0.5.
    """
    if number < 1000:
        scale = 1.0 if number >= 10 else 10.0 if number >= 1 else 100.0
        return math.floor(number * scale + 0.5) / scale
    return float(f"{number:.1e}")


def _count(counts: dict[_Key, int], key: _Key, more: int) -> None:
    counts[key] = counts.get(key, 0) + more


def _add_up(counts: dict[_Key, int], others: dict[_Key, int]) -> None:
    for key, more in others.items():
        _count(counts, key, more)
