"""Named points with a table of distances, from a matrix or a graph."""

from random import Random

import numpy as np
from numpy.typing import NDArray

from streaming_matcher.errors import as_json
from streaming_matcher.spaces.base import BadLocation, Point, Space, Tree
from streaming_matcher.spaces.frt import FrtTree
from streaming_matcher.spaces.metric import Mask

MAX_POINTS = 10_000  # By judgement: their table then takes 800 MB.
_LANDMARKS = 4  # Axes for the index. By judgement: a few prune most of a search.
# Points. By judgement: lists are quicker to look into than an array, but larger.
_MOST_IN_LISTS = 128


class Finite(Space):
    """A point is a row of `distances`, which must be a metric. Zeros are allowed.

    The table stays in its own unit, so that pools with different factors can share it. The pairs
    in `never` have a distance like any others, and it takes a rule to keep them apart.
    """

    def __init__(
        self,
        rows: dict[str, int],
        distances: NDArray[np.float64],
        seconds_per_unit: float = 1.0,
        cut_off: frozenset[str] = frozenset(),
        never: Mask | None = None,
    ) -> None:
        self._arguments = rows, distances, seconds_per_unit, cut_off, never
        self.size = len(distances)
        self._rows = rows
        self._distances = distances
        self.seconds_per_unit = self._factor = seconds_per_unit
        self._cut_off = cut_off
        self._never = never
        is_small = self.size <= _MOST_IN_LISTS
        self._table: list[list[float]] = (distances * seconds_per_unit).tolist() if is_small else []
        axes = distances[:, _landmarks(distances)] * seconds_per_unit
        self._axes = [tuple(row) for row in axes.tolist()]
        self.axis_count = axes.shape[1]

    def parse(self, location: object) -> Point:
        name = str(location) if type(location) is int else location
        if not isinstance(name, str) or name not in self._rows:
            if isinstance(name, str) and name in self._cut_off:
                raise BadLocation(f"{as_json(location)} has no path to the space's other points")
            example = as_json(self.first_name())
            raise BadLocation(f"{as_json(location)} is not a known name, such as {example}")
        return self._rows[name]

    def first_name(self) -> str:
        return next(iter(self._rows))

    def distance(self, a: Point, b: Point) -> float:
        if self._table:
            row: int = a
            column: int = b
            return self._table[row][column]
        return self._distances.item(a, b) * self._factor

    def never_meet(self, a: Point, b: Point) -> bool:
        return self._never is not None and bool(self._never.item(a, b))

    def has_never_within(self, seconds: float) -> bool:
        if self._never is None or not self._never.any():
            return False
        nearest = float(self._distances.min(where=self._never, initial=np.inf))
        return nearest * self._factor <= seconds

    def axes(self, point: Point) -> tuple[float, ...]:
        row: int = point
        return self._axes[row]

    def tree(self, random: Random, span: float) -> Tree:
        return FrtTree(self._distances, random, self._factor)

    def grain(self) -> float:
        return 0.0

    def subspace(self, points: list[Point]) -> tuple[Space, list[Point]]:
        rows, renumbered = np.unique(points, return_inverse=True)
        cells = np.ix_(rows, rows)
        never = None if self._never is None else self._never[cells]
        return Finite({}, self._distances[cells], self._factor, never=never), renumbered.tolist()


def _landmarks(distances: NDArray[np.float64]) -> list[int]:
    """Points far from each other. By the triangle inequality, distance to one is an axis."""
    chosen = [int(distances[0].argmax())]
    while len(chosen) < min(_LANDMARKS, len(distances)):
        chosen.append(int(distances[chosen].min(axis=0).argmax()))
    return chosen
