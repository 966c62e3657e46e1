"""What a search needs to know of all the requests in a subtree, to pass them over at once."""

import math
from typing import final

from streaming_matcher.model.request import Request
from streaming_matcher.spaces.base import Point
from streaming_matcher.spaces.index import ROUNDING


@final
class Bounds:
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

    def copy(self) -> "Bounds":
        copy = Bounds(list(self.lows), list(self.highs), self.widest, self.oldest, self.only_point)
        copy.newest, copy.count = self.newest, self.count
        return copy

    def include(self, other: "Bounds") -> None:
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

    def least_gap(self, axes: tuple[float, ...], first: int, end: int, are_square: bool) -> float:
        """From a point to any of them, over the axes of one part of the space."""
        largest = squares = 0.0
        for axis in range(first, end):
            gap = max(0.0, max(self.lows[axis] - axes[axis], axes[axis] - self.highs[axis]))
            largest, squares = max(largest, gap), squares + gap * gap
        return (math.sqrt(squares) if are_square else largest) * ROUNDING
