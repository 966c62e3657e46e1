"""Finds only those whom a request may meet: the nearest first, then the oldest.

Each subtree keeps its bounds, so a search passes over a whole crowd that is too far away for the
probe's limits or for its own, and over all but the oldest of a crowd at one point. Those whom
any other rule forbids are passed one by one.
"""

import math
from heapq import heappop, heappush
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.spaces.base import Point
from streaming_matcher.spaces.kd_index import KdIndex
from streaming_matcher.spaces.kd_node import Node

_BUCKET_SIZE: Final = 8  # By judgement: a search ranks all of a bucket that it opens.
_ROUNDING: Final = 1 - 1e-9  # axes may round differently from distances


class _Bounds:
    """Of the requests in a subtree."""

    __slots__ = ("count", "highs", "lows", "newest", "oldest", "only_point", "widest")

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
        self.oldest = self.newest = oldest  # by seniority
        self.count = 1
        self.only_point = only_point  # None unless they are all there

    def copy(self) -> "_Bounds":
        copy = _Bounds(list(self.lows), list(self.highs), self.widest, self.oldest, self.only_point)
        copy.newest, copy.count = self.newest, self.count
        return copy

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
        if self.newest.is_senior_to(other.newest):
            self.newest = other.newest
        self.count += other.count
        if self.only_point != other.only_point:
            self.only_point = None


class AllowedPartners(Partners[T]):
    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._space = space = referee.format.space
        self._tree: KdIndex[T] = KdIndex(space, _BUCKET_SIZE)
        self._parts = [(part.axis_count, part.has_square_axes) for part in space.components()]

    def add(self, ticket: T) -> None:
        self._tree.add(ticket)
        _outdate(ticket.home)

    def remove(self, ticket: T) -> None:
        _outdate(ticket.home)
        self._tree.remove(ticket)

    def count(self) -> int:
        return self._tree.size

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._search(probe, count, radius, True)

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        return self._search(probe, count, radius, False)

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        limits = self._referee.max_differences_of(probe.request)
        self._tree.axes_of(probe)
        found: list[T] = []
        # By lead and then by age. No lead in a subtree is more than its oldest could have.
        pending: list[tuple[float, float, int, int, Node[T] | T]] = [(0, 0, 0, 0, self._tree.root)]
        while pending and len(found) < count:
            next_up = heappop(pending)[4]
            if not isinstance(next_up, Node):
                if self._referee.keep_the_rules(probe.request, next_up.request):
                    next_up.distance = self._space.distance(probe.point, next_up.point)
                    found.append(next_up)
                continue
            for ticket in next_up.places:
                other = ticket.request
                lead = turn.lead_of(other, self._space.distance(probe.point, ticket.point))
                if lead >= 0 and ticket is not probe:
                    heappush(
                        pending, (-lead, other.senior_since(), other.place, id(ticket), ticket)
                    )
            if next_up.low is not None and next_up.high is not None:
                for child in (next_up.low, next_up.high):
                    bounds = self._bounds(child)
                    other = bounds.oldest
                    lead = turn.lead_of(other, self._least_distance(probe, limits, bounds))
                    if lead >= 0:
                        heappush(
                            pending, (-lead, other.senior_since(), other.place, id(child), child)
                        )
        return found

    def seniors(self, probe: T, reach: float, enough: float) -> float:
        """Exactly, and a crowd at one point at once."""
        self._tree.axes_of(probe)
        own, total, pending = probe.request, 0.0, [self._tree.root]
        while pending and total < enough:
            node = pending.pop()
            for ticket in node.places:
                if ticket.request.is_senior_to(own):
                    total += max(0.0, 1 - self._space.distance(probe.point, ticket.point) / reach)
            if node.low is not None and node.high is not None:
                for child in (node.low, node.high):
                    bounds = self._bounds(child)
                    nearness = 1 - self._least_distance(probe, None, bounds) / reach
                    if nearness <= 0 or not bounds.oldest.is_senior_to(own):
                        continue
                    if bounds.only_point is not None and bounds.newest.is_senior_to(own):
                        total += nearness * bounds.count
                    else:
                        pending.append(child)
        return total

    def _search(self, probe: T, count: int, radius: float, keeps_rules: bool) -> list[T]:
        limits = self._referee.max_differences_of(probe.request) if keeps_rules else None
        self._tree.axes_of(probe)
        found: list[T] = []
        # By distance and then by age. The last of each is a subtree, or else a ticket.
        pending: list[tuple[float, float, int, int, Node[T] | T]] = []
        if self._tree.size:
            pending.append((0.0, 0.0, 0, 0, self._tree.root))
        while pending and len(found) < count:
            distance, _, _, _, next_up = heappop(pending)
            if not isinstance(next_up, Node):
                if not keeps_rules or self._referee.keep_the_rules(probe.request, next_up.request):
                    next_up.distance = distance
                    found.append(next_up)
                continue
            for ticket in next_up.places:
                distance = self._space.distance(probe.point, ticket.point)
                if distance <= radius and ticket is not probe:
                    other = ticket.request
                    heappush(
                        pending, (distance, other.senior_since(), other.place, id(ticket), ticket)
                    )
            if next_up.low is not None and next_up.high is not None:
                for child in (next_up.low, next_up.high):
                    bounds = self._bounds(child)
                    distance = self._least_distance(probe, limits, bounds)
                    if distance <= radius and distance != math.inf:
                        other = bounds.oldest
                        heappush(
                            pending, (distance, other.senior_since(), other.place, id(child), child)
                        )
        return found

    def _least_distance(self, probe: T, limits: list[float] | None, bounds: _Bounds) -> float:
        """Infinite where limits rule them all out."""
        if bounds.only_point is not None:
            differences = self._space.differences(probe.point, bounds.only_point)
        else:
            differences = self._least_differences(probe.axes, bounds)
        total = 0.0
        for part, difference in enumerate(differences):
            if limits and difference > limits[part]:
                return math.inf
            if limits is not None and bounds.widest and difference > bounds.widest[part]:
                return math.inf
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

    def _bounds(self, node: Node[T]) -> _Bounds:
        """Worked out when they are needed. Only the root can be empty."""
        if node.bounds is None:
            if node.low is not None and node.high is not None:
                parts = [self._bounds(node.low), self._bounds(node.high)]
            else:
                parts = [self._own_bounds(ticket) for ticket in node.places]
            node.bounds = parts[0].copy()
            for part in parts[1:]:
                node.bounds.include(part)
        bounds: _Bounds = node.bounds
        return bounds

    def _own_bounds(self, ticket: T) -> _Bounds:
        axes, limits = list(ticket.axes), self._referee.max_differences_of(ticket.request)
        return _Bounds(axes, axes, limits, ticket.request, ticket.point)


def _outdate(node: Node[T] | None) -> None:
    while node is not None:
        node.bounds = None
        node = node.parent
