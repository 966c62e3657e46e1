"""Where recent arrivals were.

An arrival is remembered for a number of later ones that grows with its own value, and its share of
the traffic is one over that number. So crowded places are remembered briefly and rare ones long,
each with about as many samples in reach.
"""

import math
from collections.abc import Iterator
from typing import Final

from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.spaces.index import Index, Place
from streaming_matcher.timers.deadlines import NEVER, Timers

# An arrival is remembered for this many times its value, which leaves no more than this in reach.
# Tuned.
DEPTH: Final = 80
_ROOM: Final = 5000  # Samples. Where that is too few, only some arrivals are remembered. Flat.
_GOLDEN_RATIO: Final = (math.sqrt(5) - 1) / 2


class Sample(Place):
    """A remembered arrival. `born`, `lifetime` and `due` count arrivals, not seconds."""

    __slots__ = ("born", "lifetime", "stands_for")

    def __init__(self, point: Point, born: int, lifetime: float, stands_for: float) -> None:
        super().__init__(point)
        self.born = born
        self.lifetime = lifetime
        self.stands_for = stands_for

    def share(self, window: int) -> float:
        """Of the last `window` arrivals."""
        return self.stands_for / min(self.lifetime, float(window))

    def fading_share(self, count: int) -> float:
        """The same on average, but more while it is new, so that a drift shows sooner."""
        window = min(self.lifetime, float(count))
        left = max(window + self.born - count, 1.0)
        return 2 * self.stands_for * left / (window * window)


class Samples:
    def __init__(self, space: Space) -> None:
        self.count = 0  # of all arrivals
        self._sampling = 1.0  # the share of them that are remembered
        self._index: Index[Sample] = space.index()
        self._expiries: Timers[Sample] = Timers()

    def count_arrival(self) -> bool:
        """Returns whether to remember it. Those are evenly spread, but in step with no pattern."""
        self.count += 1
        return self._sampling == 1 or self.count * _GOLDEN_RATIO % 1 < self._sampling

    def remember(self, point: Point, value: float, typical_value: float, rate: float) -> None:
        while (old := self._expiries.pop_due(self.count)) is not None:
            self._forget(old)
        sample = Sample(point, self.count, _lifetime(value, rate), 1 / self._sampling)
        self._index.add(sample)
        self._expiries.set(sample, self.count + sample.lifetime)
        self._sampling = min(1.0, _ROOM / min(_lifetime(typical_value, rate), 4.0 * self.count))

    def is_too_short_for(self, value: float, rate: float) -> bool:
        """Whether the pool is so young, or so vast, that few samples in reach are no surprise."""
        return _lifetime(value, rate) / 4 > min(self.count, _ROOM)

    def around(self, place: Place, radius: float) -> list[Sample]:
        return self._index.nearest(place, DEPTH, radius)

    def thin_out(self, crowd: list[Sample]) -> None:
        """More are in reach than a look-up takes, so some stand in for others from now on."""
        samples = sorted(crowd, key=lambda sample: sample.stands_for / sample.lifetime)
        for pair in range(len(samples) // 4):
            coin = (self.count + pair) % 2
            samples[2 * pair + coin].stands_for *= 2
            self._forget(samples[2 * pair + 1 - coin])

    def dismantle(self) -> Iterator[None]:
        while (sample := self._expiries.pop_due(math.inf)) is not None:
            self._forget(sample)
            yield

    def _forget(self, sample: Sample) -> None:
        self._index.remove(sample)
        sample.due = NEVER


def _lifetime(value: float, rate: float) -> float:
    return DEPTH * max(value * rate, 0.5)
