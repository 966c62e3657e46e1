"""An index that finds only those whom a request may meet: the nearest first, then the oldest.

Each subtree keeps its bounds, so a search passes over a whole crowd that is too far away for the
probe's limits or for its own, and over all but the oldest of a crowd at one point. Those who are
forbidden by name are passed one by one, but someone had to name each of them.
"""

import math
from collections.abc import Callable
from heapq import heappop, heappush
from typing import Any, Final

from streaming_matcher.policies.rules.meeting import MeetingRules
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.spaces.index import Index, IndexedPoint
from streaming_matcher.spaces.kd_index import KdIndex, Node
from streaming_matcher.timers.queue import NEVER

MayMeet = Callable[[Request, Request], bool]

_ROUNDING: Final = 1 - 1e-9  # axes may round differently from distances


class _Bounds:
    """Of the requests in a subtree."""

    __slots__ = ("highs", "lows", "oldest", "only_point", "widest")

    def __init__(
        self,
        lows: list[float],
        highs: list[float],
        widest: list[float],
        oldest: Request,
        only_point: Point,
    ) -> None:
        self.lows = lows
        self.highs = highs
        self.widest = widest  # the loosest limit in each part; empty if someone has none
        self.oldest = oldest
        self.only_point = only_point  # None unless they are all there

    def copy(self) -> "_Bounds":
        return _Bounds(list(self.lows), list(self.highs), self.widest, self.oldest, self.only_point)

    def include(self, other: "_Bounds") -> None:
        for axis in range(len(self.lows)):
            self.lows[axis] = min(self.lows[axis], other.lows[axis])
            self.highs[axis] = max(self.highs[axis], other.highs[axis])
        if not other.widest:
            self.widest = other.widest
        elif self.widest is not other.widest:
            self.widest = [max(limit, other.widest[part]) for part, limit in enumerate(self.widest)]
        if other.oldest.is_senior_to(self.oldest):
            self.oldest = other.oldest
        if self.only_point != other.only_point:
            self.only_point = None


class AllowedIndex(KdIndex):
    """Its items, and a probe's, are tickets."""

    def __init__(self, space: Space, rules: MeetingRules, may_meet: MayMeet) -> None:
        super().__init__(space)
        self._rules = rules
        self._may_meet = may_meet
        self._parts = [(part.axis_count, part.has_square_axes) for part in space.components()]

    def add(self, place: IndexedPoint) -> None:
        super().add(place)
        _outdate(place.home)

    def remove(self, place: IndexedPoint) -> None:
        _outdate(place.home)
        super().remove(place)

    def rivals(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        """The nearest, whatever the rules say."""
        return self._search(probe, count, radius, None)

    def nearest(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        return self._search(probe, count, radius, probe.item.request)

    def _search(
        self, probe: IndexedPoint, count: int, radius: float, request: Request | None
    ) -> list[IndexedPoint]:
        limits = None if request is None else self._rules.max_differences_of(request)
        self._axes_of(probe)
        found: list[IndexedPoint] = []
        pending: list[tuple[float, float, int, int, Any]] = []
        if self._size:
            pending.append((0.0, 0.0, 0, 0, self._root))
        while pending and len(found) < count:
            distance, _, _, _, next_up = heappop(pending)
            if isinstance(next_up, IndexedPoint):
                if request is None or self._may_meet(request, next_up.item.request):
                    next_up.distance = distance
                    found.append(next_up)
                continue
            node: Node = next_up
            for place in node.places:
                distance = self._space.distance(probe.point, place.point)
                if distance <= radius and place is not probe:
                    other: Request = place.item.request
                    heappush(pending, (distance, other.timestamp, other.order, id(place), place))
            if node.low is not None and node.high is not None:
                for child in (node.low, node.high):
                    bounds = self._bounds(child)
                    distance = self._least_distance(probe, limits, bounds)
                    if distance <= radius and distance != NEVER:
                        other = bounds.oldest
                        heappush(
                            pending, (distance, other.timestamp, other.order, id(child), child)
                        )
        return found

    def _least_distance(
        self, probe: IndexedPoint, limits: list[float] | None, bounds: _Bounds
    ) -> float:
        """Infinite where limits rule them all out."""
        if bounds.only_point is not None:
            differences = self._space.differences(probe.point, bounds.only_point)
        else:
            differences = self._least_differences(probe.axes, bounds)
        total = 0.0
        for part, difference in enumerate(differences):
            if limits and difference > limits[part]:
                return NEVER
            if limits is not None and bounds.widest and difference > bounds.widest[part]:
                return NEVER
            total += difference
        return total

    def _least_differences(self, axes: tuple[float, ...], bounds: _Bounds) -> list[float]:
        differences, first = [], 0
        for axis_count, is_square in self._parts:
            largest = squares = 0.0
            for axis in range(first, first + axis_count):
                gap = max(0.0, max(bounds.lows[axis] - axes[axis], axes[axis] - bounds.highs[axis]))
                largest, squares = max(largest, gap), squares + gap * gap
            differences.append((math.sqrt(squares) if is_square else largest) * _ROUNDING)
            first += axis_count
        return differences

    def _bounds(self, node: Node) -> _Bounds:
        """Worked out when they are needed. Only the root can be empty."""
        if node.bounds is None:
            if node.low is not None and node.high is not None:
                parts = [self._bounds(node.low), self._bounds(node.high)]
            else:
                parts = [self._own_bounds(place) for place in node.places]
            node.bounds = parts[0].copy()
            for part in parts[1:]:
                node.bounds.include(part)
        bounds: _Bounds = node.bounds
        return bounds

    def _own_bounds(self, place: IndexedPoint) -> _Bounds:
        request: Request = place.item.request
        axes = list(place.axes)
        return _Bounds(axes, axes, self._rules.max_differences_of(request), request, place.point)


class TwoSidedIndex(Index):
    """Holds each side apart, and searches the other one."""

    def __init__(self, sides: dict[str | None, AllowedIndex]) -> None:
        self._own = sides
        self._other = dict(zip(sides, reversed(sides.values()), strict=True))

    def add(self, place: IndexedPoint) -> None:
        self._own[place.item.request.side].add(place)

    def remove(self, place: IndexedPoint) -> None:
        self._own[place.item.request.side].remove(place)

    def nearest(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        return self._other[probe.item.request.side].nearest(probe, count, radius)

    def rivals(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        return self._own[probe.item.request.side].rivals(probe, count, radius)


def _outdate(node: Node | None) -> None:
    while node is not None:
        node.bounds = None
        node = node.parent
