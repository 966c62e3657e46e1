"""A finished stream of requests, as hindsight sees it."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.rules.meeting import MeetingRules
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Point

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_STRETCHES = 4


@dataclass(frozen=True)
class Traffic:
    """Requests in order of arrival.

    A pair costs its distance and the weighted gap between its arrivals, and is allowed if both were
    there at once. A request alone is cleared as early as it may be, or waits until it leaves,
    whichever is cheaper.
    """

    model: CostModel
    points: list[Point]
    arrivals: Floats
    departures: Floats  # when each was cancelled or replaced; infinite if never
    # With their sides, limits, players and parties, where the pool has rules or teams.
    requests: list[Request] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.points)

    def request(self, index: int) -> Request:
        """A fresh one, with its index as its id."""
        time = float(self.arrivals[index])
        if not self.requests:
            return Request(str(index), "", None, self.points[index], time)
        request = self.requests[index].bare_copy(time)
        request.id = str(index)
        return request

    def each(self, setting: str) -> Floats:
        """A setting of the model, which sides may differ in, for every request."""
        if not self.model.sides:
            return np.full(len(self), getattr(self.model, setting))
        return np.array([getattr(self.model.of(request), setting) for request in self.requests])

    def max_waits(self) -> Floats:
        own = [self.model.max_wait_of(request) for request in self.requests]
        return np.array(own) if own else self.each("max_wait")

    def alone_costs(self) -> Floats:
        """Infinite for a request that can be neither cleared nor cancelled."""
        weights, stays = self.each("wait_weight"), self.departures - self.arrivals
        cleared = weights * np.minimum(self.each("earliest_clear"), self.max_waits())
        cancelled = np.multiply(weights, stays, out=stays.copy(), where=np.isfinite(stays))
        return np.minimum(cleared + self.each("penalty"), cancelled)

    def pair_costs(self, earlier: Ints, later: Ints) -> Floats:
        """Infinite for a pair that is not allowed. Rematches are for the solver to rule out."""
        distance, points = self.model.space.distance, self.points
        pairs = list(zip(earlier.tolist(), later.tolist(), strict=True))
        distances = np.array([distance(points[a], points[b]) for a, b in pairs], dtype=np.float64)
        gaps = self.arrivals[later] - self.arrivals[earlier]
        allowed = (
            (distances <= self.model.max_distance)
            & (gaps <= self.max_waits()[earlier])
            & (self.arrivals[later] < self.departures[earlier])
        )
        if self.requests:
            may_meet, requests = MeetingRules(self.model).may_oppose, self.requests
            allowed &= np.array([may_meet(requests[a], requests[b]) for a, b in pairs], np.bool_)
        return np.where(allowed, distances + self.each("wait_weight")[earlier] * gaps, np.inf)

    def sample(self, size: int) -> list["Traffic"]:
        """Evenly spread stretches of about `size` requests in all, or the whole if that is less."""
        if len(self) <= size:
            return [self]
        length = size // _STRETCHES
        middles = [(2 * index + 1) * len(self) // (2 * _STRETCHES) for index in range(_STRETCHES)]
        return [self.part(middle - length // 2, middle + length // 2) for middle in middles]

    def part(self, start: int, stop: int) -> "Traffic":
        return self.only(list(range(start, min(stop, len(self)))))

    def only(self, indexes: list[int]) -> "Traffic":
        return Traffic(
            self.model,
            [self.points[index] for index in indexes],
            self.arrivals[indexes],
            self.departures[indexes],
            [self.requests[index] for index in indexes] if self.requests else [],
        )


def without_cancels(model: CostModel, points: list[Point], arrivals: ArrayLike) -> Traffic:
    return Traffic(model, points, np.array(arrivals, np.float64), np.full(len(points), np.inf))


def traffic_of(model: CostModel, requests: list[Request]) -> Traffic:
    """In order of their timestamps, and with no cancels."""
    requests = sorted(requests, key=lambda request: request.timestamp)
    points, times = [each.point for each in requests], [each.timestamp for each in requests]
    return replace(without_cancels(model, points, times), requests=requests)
