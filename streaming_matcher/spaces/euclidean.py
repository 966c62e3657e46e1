"""Lists of numbers, with straight-line distance."""

import math
from random import Random

from streaming_matcher.errors import as_json
from streaming_matcher.spaces.base import BadLocation, Leaf, Point, Space, Tree, parse_number
from streaming_matcher.spaces.grid import DEFAULT_RESOLUTION, Grid, coordinate_limit


class Euclidean(Space):
    """A point is a tuple of coordinates in seconds."""

    def __init__(
        self, seconds_per_unit: list[float], resolution: float = DEFAULT_RESOLUTION
    ) -> None:
        self.dimensions = self.axis_count = len(seconds_per_unit)
        self.has_square_axes = True
        self.seconds_per_unit = seconds_per_unit[0] if len(set(seconds_per_unit)) == 1 else None
        self._seconds_per_unit = seconds_per_unit
        self._arguments = seconds_per_unit, resolution
        self._resolution = resolution
        self._limit = coordinate_limit(resolution, self.dimensions)

    def parse(self, location: object) -> Point:
        if not isinstance(location, list) or len(location) != self.dimensions:
            raise BadLocation(
                f"location must be a list of {self.dimensions} numbers, not {as_json(location)}"
            )
        return tuple(
            [
                parse_number(location[axis], self._limit / factor, "a coordinate") * factor
                for axis, factor in enumerate(self._seconds_per_unit)
            ]
        )

    def distance(self, a: Point, b: Point) -> float:
        here: tuple[float, ...] = a
        there: tuple[float, ...] = b
        squares = 0.0
        for axis in range(len(here)):
            gap = here[axis] - there[axis]
            squares += gap * gap
        return math.sqrt(squares)

    def axes(self, point: Point) -> tuple[float, ...]:
        return tuple(point)

    def tree(self, random: Random, span: float) -> Tree:
        return GridTree(Grid(self.dimensions, self._resolution, random, span))

    def grain(self) -> float:
        return self._resolution


class GridTree(Tree):
    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def leaf(self, point: Point) -> Leaf:
        return self._grid.leaf(point)
