"""Counts in buckets, and the bounds of those."""

import math
from bisect import bisect_left
from itertools import accumulate
from typing import Final

from streaming_matcher.pools.pool import TIMER_TOLERANCE

# fmt: off
COST_BOUNDS: Final = [
    0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0, 45.0, 60.0,
    90.0, 120.0, 180.0, 300.0, 600.0, 1800.0, 3600.0,
]
DELAY_BOUNDS: Final = [
    0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0,
    10.0, 30.0, 60.0,
]
VALUE_BOUNDS: Final = [  # of a choice: ranks, and then milliseconds
    0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0, 80.0, 100.0,
    120.0, 150.0, 200.0, 250.0, 300.0, 500.0, 1000.0,
]
# fmt: on


class Histogram:
    def __init__(self, bounds: list[float]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.total = 0.0
        self.least, self.most = math.inf, 0.0  # of its waits

    def observe(self, value: float) -> None:
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value

    def observe_wait(self, wait: float, max_wait: float) -> None:
        """One that ended at `max_wait` counts there, though the timer fired a moment later."""
        is_at_limit = max_wait < wait <= max_wait + TIMER_TOLERANCE
        self.counts[bisect_left(self.bounds, max_wait if is_at_limit else wait)] += 1
        self.total += wait
        self.least, self.most = min(self.least, wait), max(self.most, wait)

    def percentile(self, percent: int) -> float | None:
        """Of its waits, as if they were evenly spread within their bucket."""
        running = list(accumulate(self.counts))
        if not running[-1]:
            return None
        rank = percent * running[-1] / 100
        bucket = bisect_left(running, rank)
        bounds = [0.0, *self.bounds, self.most]
        high = min(bounds[bucket + 1], self.most)
        low = min(max(bounds[bucket], self.least), high)
        return high - (high - low) * (running[bucket] - rank) / self.counts[bucket]

    def absorb(self, other: "Histogram", times: int = 1) -> None:
        for bucket in range(len(self.counts)):
            self.counts[bucket] += times * other.counts[bucket]
        self.total += times * other.total
        self.least, self.most = min(self.least, other.least), max(self.most, other.most)
