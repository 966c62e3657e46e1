"""The implicit tree over coordinates: a randomly shifted grid, halved one axis at a time.

It stretches distances more as the penalty grows: two points 1 s apart on a line are on average
about 8 s apart in the tree at a penalty of 60, and 14 s at 3,600.
"""

import math
from random import Random
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from streaming_matcher.spaces.base import Leaf

# Seconds. By judgement: nobody can tell a millisecond of waiting.
DEFAULT_RESOLUTION: Final = 0.001
_BITS: Final = 53  # Derived: as many as a float can tell apart.
_MACHINE_BITS: Final = 61  # Derived: compiled code keeps so many in one word.
_MOST_HIGH_PATHS: Final = 4096  # That are cached. By judgement: under a megabyte.


def coordinate_limit(resolution: float, dimensions: int) -> float:
    """How far from the origin, in seconds, rounding still errs by less than a leaf."""
    return 2.0 ** (_BITS - 5) * resolution / math.sqrt(dimensions)


@final
class Grid:
    """Cells over coordinates that are already in seconds. Nothing is stored for a cell."""

    def __init__(self, dimensions: int, resolution: float, random: Random, span: float) -> None:
        side = _leaf_side(resolution / math.sqrt(dimensions), span / math.sqrt(dimensions))
        self.cells_per_second = 1 / side
        shifts = [2 ** (_BITS - 2) + random.getrandbits(_BITS - 1) for _ in range(dimensions)]
        self.shifts = vec[i64](shifts)
        self.weights = [
            side * _diameter(level, dimensions) for level in range(_BITS * dimensions + 1)
        ]
        self._dimensions: i64 = dimensions
        self._low_bits: i64 = max(1, _MACHINE_BITS // dimensions)
        low_bytes = range(1 << min(8, self._low_bits))
        self._spread_bytes = vec[i64]([_spread(byte, dimensions) for byte in low_bytes])
        self._high_paths: dict[tuple[int, ...], int] = {}

    def leaf(self, coordinates: tuple[float, ...]) -> Leaf:
        """Interleaves the axes' bits. The low ones fit a machine word, and the high ones recur."""
        highs: list[int] = []
        low_path = 0
        for axis in range(self._dimensions):
            cell = i64(math.floor(coordinates[axis] * self.cells_per_second)) + self.shifts[axis]
            high = cell >> self._low_bits
            highs.append(high)
            low = cell - (high << self._low_bits)
            spread: i64 = 0
            offset: i64 = 0
            while low:
                spread |= self._spread_bytes[low & 255] << offset
                low, offset = low >> 8, offset + 8 * self._dimensions
            low_path = low_path + low_path + int(spread)
        return self._high_path(tuple(highs)) + low_path, self.weights

    def _high_path(self, highs: tuple[int, ...]) -> int:
        path = self._high_paths.get(highs)
        if path is None:
            if len(self._high_paths) == _MOST_HIGH_PATHS:
                self._high_paths.clear()
            path = 0
            for high in highs:
                path = path << 1 | _spread(high, self._dimensions)
            path = self._high_paths[highs] = path << int(self._low_bits * self._dimensions)
        return path


def _spread(bits: int, dimensions: int) -> int:
    """With room for the other axes between its bits."""
    return int(("0" * (dimensions - 1)).join(format(bits, "b")), 2)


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
