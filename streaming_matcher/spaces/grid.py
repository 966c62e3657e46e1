"""The implicit tree over coordinates: a randomly shifted grid, halved one axis at a time."""

import math
from random import Random

from streaming_matcher.spaces.base import Leaf

DEFAULT_RESOLUTION = 0.001
_BITS = 53  # as many as a float can tell apart


def coordinate_limit(resolution: float, dimensions: int) -> float:
    """How far from the origin, in seconds, rounding still errs by less than a leaf."""
    return 2.0 ** (_BITS - 5) * resolution / math.sqrt(dimensions)


class Grid:
    """Cells over coordinates that are already in seconds. Nothing is stored for a cell."""

    def __init__(self, dimensions: int, resolution: float, random: Random, span: float) -> None:
        side = _leaf_side(resolution / math.sqrt(dimensions), span / math.sqrt(dimensions))
        self.cells_per_second = 1 / side
        self.shifts = [2 ** (_BITS - 2) + random.getrandbits(_BITS - 1) for _ in range(dimensions)]
        self.weights = [
            side * _diameter(level, dimensions) for level in range(_BITS * dimensions + 1)
        ]
        self._spacer = "0" * (dimensions - 1)

    def leaf(self, coordinates: tuple[float, ...]) -> Leaf:
        path = 0
        for coordinate, shift in zip(coordinates, self.shifts, strict=True):
            cell = math.floor(coordinate * self.cells_per_second) + shift
            path = path << 1 | int(self._spacer.join(format(cell, "b")), 2)
        return path, self.weights


def _diameter(level: int, dimensions: int) -> float:
    """In leaf sides, with one to spare on each axis for rounding."""
    doublings, wider_axes = divmod(level, dimensions)
    narrow, wide = 2.0**doublings + 1, 2.0 ** (doublings + 1) + 1
    return math.sqrt(wider_axes * wide**2 + (dimensions - wider_axes) * narrow**2)


def _leaf_side(resolution: float, span: float) -> float:
    """The largest side that keeps a leaf within `resolution` and puts a level at `span`."""
    if not resolution <= span < resolution * 2.0**_BITS:
        return resolution / 2 * (1 - 1e-9)
    doublings = math.ceil(math.log2(2 * span / resolution - 1))
    return span / (2.0**doublings + 1) * (1 - 1e-9)
