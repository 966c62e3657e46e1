"""A finished stream of requests, as hindsight sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streaming_matcher.model.format import Format
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request, bare_request
from streaming_matcher.model.terms import Terms
from streaming_matcher.model.wishes import price_of_pair
from streaming_matcher.spaces.base import Point

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]

_STRETCHES = 4


@dataclass(frozen=True)
class Traffic:
    """Requests in order of arrival.

    A pair costs its distance, its options and the weighted gap between its arrivals, and is allowed
    if both were there at once. A request alone is cleared as early as it may be, or waits until it
    leaves, whichever is cheaper and can be. One that leaves for a match in another pool pays its
    share too.
    """

    format: Format
    requests: list[Request]  # which no pool may take: it gets a `bare_copy`
    departures: Floats  # when each was cancelled or replaced; infinite if never
    is_replaced: Bools  # whether that is by the same player's next request, and not by a cancel
    # Of each that leaves for a match in another pool, which is no cancel either. NaN for the rest.
    shares_elsewhere: Floats | None = None
    # Of a trace: the row at which each came, and that at which it left. They order a moment.
    rows: Ints | None = None

    def __len__(self) -> int:
        return len(self.requests)

    @cached_property
    def points(self) -> list[Point]:
        return [request.point for request in self.requests]

    @cached_property
    def arrivals(self) -> Floats:
        return np.array([request.timestamp for request in self.requests], np.float64)

    def each(self, term: str) -> Floats:
        return np.array([getattr(request.terms, term) for request in self.requests], np.float64)

    def alone_costs(self) -> Floats:
        """Infinite for a request that can be neither cleared nor cancelled."""
        weights, stays = self.each("wait_weight"), self.departures - self.arrivals
        clears_at, ends_at = self._deadlines.min(axis=0), self._deadlines[1]
        cleared = weights * (clears_at - self.arrivals) + self.each("penalty")
        cancelled = np.multiply(weights, stays, out=stays.copy(), where=np.isfinite(stays))
        cancelled += ~self.is_replaced * self.each("cancel_penalty")
        if self.shares_elsewhere is not None:
            cancelled += np.nan_to_num(self.shares_elsewhere)
        everyone = np.arange(len(self))
        gets_to_wait = self._overlap(everyone, everyone)
        cleared[~gets_to_wait | (self.departures < clears_at)] = np.inf
        cancelled[gets_to_wait & (ends_at <= self.departures)] = np.inf
        cheaper: Floats = np.minimum(cleared, cancelled)
        return cheaper

    def has_exits(self) -> bool:
        return self.shares_elsewhere is not None and not np.isnan(self.shares_elsewhere).all()

    def has_the_requests_of(self, other: "Traffic") -> bool:
        """Two runs can differ, since which rows are duplicates depends on when requests ended."""
        if self.rows is None or other.rows is None:
            return self is other
        return np.array_equal(self.rows, other.rows)

    def share_elsewhere(self, index: int) -> float | None:
        if self.shares_elsewhere is None or np.isnan(self.shares_elsewhere[index]):
            return None
        return float(self.shares_elsewhere[index])

    def first_side(self) -> Bools:
        name = next(iter(self.format.sides))
        return np.array([request.terms.side == name for request in self.requests])

    def followers(self) -> Ints:
        """For each request, how many later ones come soon enough to be worth waiting for."""
        alone = self.alone_costs()
        with np.errstate(all="ignore"):
            worth_waiting = (alone + alone.max()) / self.each("wait_weight")
        horizon = self.arrivals + np.fmin(worth_waiting, self.each("max_wait"))
        stops: Ints = np.searchsorted(self.arrivals, horizon, "right")
        return stops - np.arange(len(self)) - 1

    def pair_costs(self, earlier: Ints, later: Ints) -> Floats:
        """Infinite for a pair that is not allowed. Rematches are for the solver to rule out."""
        distance, requests = self.format.prices.pair_distance, self.requests
        pairs = list(zip(earlier.tolist(), later.tolist(), strict=True))
        distances = np.array([distance(requests[a], requests[b]) for a, b in pairs], np.float64)
        gaps = self.arrivals[later] - self.arrivals[earlier]
        allowed = (
            (distances <= self.format.radius)
            & (gaps <= self.each("max_wait")[earlier])
            & self._overlap(earlier, later)
        )
        if self.format.sides or not self.format.has_only_a_radius:
            is_lawful = Referee(self.format).keep_the_rules
            allowed &= np.array([is_lawful(requests[a], requests[b]) for a, b in pairs], np.bool_)
        if self.format.choices:
            wishes = [request.wishes for request in requests]
            distances += np.array([price_of_pair(wishes[a], wishes[b]) for a, b in pairs])
        return np.where(allowed, distances + self.each("wait_weight")[earlier] * gaps, np.inf)

    def changed(self, terms: Callable[[Terms], Terms], arrivals: Floats) -> "Traffic":
        """The same members, on other terms and at other times."""
        requests = [request.bare_copy() for request in self.requests]
        for request, time in zip(requests, arrivals.tolist(), strict=True):
            request.queued_since += time - request.timestamp
            request.terms, request.timestamp = terms(request.terms), time
        return replace(self, format=self.format.with_terms(terms), requests=requests)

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
        requests = [self.requests[index] for index in indexes]
        departures, is_replaced = self.departures[indexes], self.is_replaced[indexes]
        shares = None if self.shares_elsewhere is None else self.shares_elsewhere[indexes]
        rows = None if self.rows is None else self.rows[indexes]
        return Traffic(self.format, requests, departures, is_replaced, shares, rows)

    def _overlap(self, earlier: Ints, later: Ints) -> Bools:
        if self.rows is None:
            return self.arrivals[later] < self.departures[earlier]
        overlap: Bools = self.rows[later, 0] < np.minimum(*self.rows[[earlier, later], 1])
        return overlap

    @cached_property
    def _deadlines(self) -> Floats:
        """When each may be cleared, and when it must be, rounded as its pool does."""
        times = [(request.clearable_at(), request.must_end_at()) for request in self.requests]
        return np.array(times, np.float64).reshape(-1, 2).T


def without_cancels(format: Format, points: list[Point], arrivals: ArrayLike) -> Traffic:
    times = np.array(arrivals, np.float64).tolist()
    places = zip(points, times, strict=True)
    return traffic_of(format, [bare_request(point, format.terms, time) for point, time in places])


def traffic_of(format: Format, requests: list[Request]) -> Traffic:
    """In order of their timestamps, and with no cancels."""
    requests = sorted(requests, key=lambda request: request.timestamp)
    return Traffic(
        format, requests, np.full(len(requests), np.inf), np.zeros(len(requests), np.bool_)
    )
