"""Each request's cheapest partners in a pool with choices, where the nearest may not fit at all.

No index ranks by options, so each request is priced against all who came at about its time. Those
who could do better farther off, such as the few on a rare build, look again over a longer stretch.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from streaming_matcher.model.cost import ROUNDING
from streaming_matcher.optimum.tolls import Tolls
from streaming_matcher.optimum.traffic import Floats, Ints, Traffic

_NOBODY = -1
_FIRST_REACH = 512  # requests, before and after
_WIDENING = 4
_PRICED_A_REQUEST = 4096  # pairs, in each look
_PRICED_AT_LEAST = 30_000_000
_PRICED_AT_ONCE = 2**16  # which the processor's cache holds


class Fitting(NamedTuple):
    earlier: Ints
    later: Ints
    is_complete: bool  # these are all the pairs that could beat staying alone


def fitting_pairs(traffic: Traffic, each: int, all_if_at_most: int = 0) -> Fitting:
    """Each request with its `each` cheapest partners, or with all if nobody has too many."""
    count, costs_of = len(traffic), _LeastCosts(traffic)
    first, stop = costs_of.spans()
    kept = min(count, max(each, all_if_at_most + 1))
    each, partners = min(each, kept), np.full((count, kept), _NOBODY, np.int32)
    has_seen_all, unmet, need = np.zeros(count, np.bool_), np.ones(count, np.bool_), np.zeros(count)
    without_partner = 2 * costs_of.alone.max()
    looking, reach = np.arange(count), _FIRST_REACH
    while looking.size:
        for rows in _blocks(looking, reach):
            start = max(first[rows].min(), rows[0] - reach)
            columns = slice(start, min(stop[rows].max(), rows[-1] + reach + 1))
            found, costs = _cheapest(costs_of.pairs(rows, columns), kept)
            partners[rows] = np.where(costs < np.inf, found + start, _NOBODY)
            has_seen_all[rows] = (start <= first[rows]) & (stop[rows] <= columns.stop)
            unmet[rows] = costs[:, each - 1] > costs_of.least_outside(rows, columns)
            need[rows] = np.minimum(costs[:, :each], without_partner).sum(axis=1)
        reach *= _WIDENING
        looking = looking[unmet[looking] & ~has_seen_all[looking]]
        affordable = max(_PRICED_A_REQUEST * count, _PRICED_AT_LEAST) // min(count, 2 * reach)
        looking = np.sort(looking[np.argsort(-need[looking], kind="stable")[:affordable]])

    is_complete = bool(has_seen_all.all() and (partners[:, -1] == _NOBODY).all())
    own, rank = np.nonzero((partners if is_complete else partners[:, :each]) != _NOBODY)
    other = partners[own, rank]
    pairs = np.unique(np.minimum(own, other) * count + np.maximum(own, other))
    return Fitting(pairs // count, pairs % count, is_complete)


def _blocks(indexes: Ints, reach: int) -> Iterator[Ints]:
    """Splits them into runs that are close enough to be priced against the same others."""
    size = max(1, _PRICED_AT_ONCE // (2 * reach))
    for close in np.split(indexes, np.flatnonzero(np.diff(indexes // reach)) + 1):
        yield from np.split(close, range(size, len(close), size))


def _cheapest(costs: Floats, count: int) -> tuple[Ints, Floats]:
    """The columns of each row's least costs, and those costs, in order."""
    if costs.shape[1] < count:
        costs = np.pad(costs, [(0, 0), (0, count - costs.shape[1])], constant_values=np.inf)
    rows, columns = np.arange(len(costs))[:, None], np.argpartition(costs, count - 1)[:, :count]
    columns = columns[rows, np.argsort(costs[rows, columns])]
    return columns, costs[rows, columns]


class _LeastCosts:
    """Lower bounds on the cost of pairs. They leave out most rules, and some of the distance."""

    def __init__(self, traffic: Traffic) -> None:
        self.alone = traffic.alone_costs()
        self._traffic, self._times = traffic, traffic.arrivals
        self._weights = traffic.each("wait_weight")
        self._least_weight = self._weights.min()
        # A sum can round down, and must not rule out a pair that meets just at `max_wait`.
        deadlines = np.nextafter(self._times + traffic.each("max_wait"), np.inf)
        self._leaves = np.minimum(traffic.departures, deadlines)
        self._tolls = Tolls([request.wishes for request in traffic.requests])
        self._sides = traffic.first_side() if traffic.format.sides else None
        space, self._parts = traffic.format.space, []
        axes = np.array([space.axes(point) for point in traffic.points])
        for part in space.components():
            metric = "euclidean" if part.has_square_axes else "chebyshev"
            self._parts.append((axes[:, : part.axis_count], metric))
            axes = axes[:, part.axis_count :]

    def spans(self) -> tuple[Ints, Ints]:
        """The index of each request's first possible partner, and of the one after its last."""
        indexes = np.arange(len(self._times))
        stop = indexes + 1 + self._traffic.followers()
        return np.searchsorted(np.maximum.accumulate(stop), indexes, "right"), stop

    def pairs(self, rows: Ints, columns: slice) -> Floats:
        """Infinite for two who cannot meet, or who are as well off alone."""
        costs = np.zeros((len(rows), columns.stop - columns.start))
        for axes, metric in self._parts:
            costs += cdist(axes[rows], axes[columns], metric)
        is_out = costs > self._traffic.format.radius + ROUNDING
        own = rows[:, None]
        gaps = self._times[columns] - self._times[own]
        costs += np.maximum(gaps * self._weights[own], gaps * -self._weights[columns])
        self._tolls.add_to(costs, rows, columns)
        is_out |= costs >= self.alone[own] + self.alone[columns]
        is_out |= self._times[columns] > self._leaves[own]
        is_out |= self._times[own] > self._leaves[columns]
        if self._sides is not None:
            is_out |= self._sides[own] == self._sides[columns]
        is_out[np.arange(len(rows)), rows - columns.start] = True
        costs[is_out] = np.inf
        return costs

    def least_outside(self, rows: Ints, columns: slice) -> Floats:
        """A lower bound on the cost of a pair with anyone before or after those columns."""
        times, least = self._times[rows], np.full(len(rows), np.inf)
        for outside in columns.start - 1, columns.stop:
            if 0 <= outside < len(self._times):
                least = np.minimum(least, abs(self._times[outside] - times) * self._least_weight)
        return least
