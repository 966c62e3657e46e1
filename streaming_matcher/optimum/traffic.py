"""A finished stream of requests, as hindsight sees it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.spaces.base import Point

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_STRETCHES = 4


@dataclass(frozen=True)
class Traffic:
    """Requests in order of arrival.

    A pair costs its distance and the gap between its arrivals, and is allowed if both were there
    at once. A request alone is cleared as early as it may be, or waits until it leaves, whichever
    is cheaper.
    """

    model: CostModel
    points: list[Point]
    arrivals: Floats
    departures: Floats  # when each was cancelled or replaced; infinite if never

    def __len__(self) -> int:
        return len(self.points)

    def alone_costs(self) -> Floats:
        """Infinite for a request that can be neither cleared nor cancelled."""
        cleared = self.model.earliest_clear + self.model.penalty
        return np.minimum(cleared, self.departures - self.arrivals)

    def pair_costs(self, earlier: Ints, later: Ints) -> Floats:
        """Infinite for a pair that is not allowed."""
        distance, points = self.model.space.distance, self.points
        pairs = zip(earlier.tolist(), later.tolist(), strict=True)
        distances = np.array([distance(points[a], points[b]) for a, b in pairs], dtype=np.float64)
        gaps = self.arrivals[later] - self.arrivals[earlier]
        allowed = (
            (distances <= self.model.max_distance)
            & (gaps <= self.model.max_wait)
            & (self.arrivals[later] < self.departures[earlier])
        )
        return np.where(allowed, distances + gaps, np.inf)

    def sample(self, size: int) -> list["Traffic"]:
        """Evenly spread stretches of about `size` requests in all, or the whole if that is less."""
        if len(self) <= size:
            return [self]
        length = size // _STRETCHES
        middles = [(2 * index + 1) * len(self) // (2 * _STRETCHES) for index in range(_STRETCHES)]
        return [self.part(middle - length // 2, middle + length // 2) for middle in middles]

    def part(self, start: int, stop: int) -> "Traffic":
        span = slice(start, stop)
        return Traffic(self.model, self.points[span], self.arrivals[span], self.departures[span])


def without_cancels(model: CostModel, points: list[Point], arrivals: ArrayLike) -> Traffic:
    return Traffic(model, points, np.array(arrivals, np.float64), np.full(len(points), np.inf))
