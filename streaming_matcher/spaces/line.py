"""Numbers on a line, such as ratings."""

import math
from random import Random

from streaming_matcher.spaces.base import Leaf, Point, Space, Tree, parse_number
from streaming_matcher.spaces.grid import DEFAULT_RESOLUTION, Grid, coordinate_limit
from streaming_matcher.spaces.index import Index, P
from streaming_matcher.spaces.line_index import LineIndex


class Line(Space):
    def __init__(self, seconds_per_unit: float, resolution: float = DEFAULT_RESOLUTION) -> None:
        self.seconds_per_unit = self._seconds_per_unit = seconds_per_unit
        self._arguments = seconds_per_unit, resolution
        self._resolution = resolution
        self._limit = coordinate_limit(resolution, 1) / seconds_per_unit

    def parse(self, location: object) -> Point:
        if type(location) is float and abs(location) <= self._limit:
            return location
        return parse_number(location, self._limit, "location")

    def distance(self, a: Point, b: Point) -> float:
        here: float = a
        there: float = b
        return abs(here - there) * self._seconds_per_unit

    def axes(self, point: Point) -> tuple[float, ...]:
        return (point * self._seconds_per_unit,)

    def tree(self, random: Random, span: float) -> Tree:
        return _LineTree(Grid(1, self._resolution, random, span), self._seconds_per_unit)

    def grain(self) -> float:
        return self._resolution

    def index(self) -> Index[P]:
        return LineIndex(self._seconds_per_unit)


class _LineTree(Tree):
    """With one axis there are no bits to interleave."""

    def __init__(self, grid: Grid, seconds_per_unit: float) -> None:
        self._cells_per_unit = grid.cells_per_second * seconds_per_unit
        self._shift = int(grid.shifts[0])
        self._weights = grid.weights

    def leaf(self, point: Point) -> Leaf:
        position: float = point
        return math.floor(position * self._cells_per_unit) + self._shift, self._weights
