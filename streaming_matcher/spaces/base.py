"""What every space offers to the policies."""

from abc import ABC, abstractmethod
from random import Random
from typing import Any, Final

from streaming_matcher.errors import as_json
from streaming_matcher.spaces.index import Geometry, Index, P
from streaming_matcher.spaces.index import Point as Point
from streaming_matcher.spaces.kd_index import KdIndex

Leaf = tuple[int, list[float]]
_HUGE: Final = 10**300  # Derived: near the largest float, and beyond every space's limit.


class BadLocation(Exception):
    """The location is not a point of the space."""


class Tree(ABC):
    """A binary tree whose leaves are the points of a space.

    A leaf is its `path`, the turns from the root as the bits of an integer, and the `weights` of
    the vertices above it, its own first. So two leaves meet at level `(a ^ b).bit_length()`, and
    the weight at that level is never less than the distance between them.
    """

    @abstractmethod
    def leaf(self, point: Point) -> Leaf:
        """Leaves with equal weights should share one list, which lives as long as the tree."""


class Space(Geometry):
    seconds_per_unit: float | None = None  # none where it has no one unit of its own
    axis_count = 1
    _arguments: tuple[Any, ...] = ()  # that it was made with

    @abstractmethod
    def parse(self, location: object) -> Point:
        """The point at a request's JSON location. Raises BadLocation."""

    @abstractmethod
    def tree(self, random: Random, span: float) -> Tree:
        """Draw a tree. Where there is a choice, one level's weight is just under `span`."""

    @abstractmethod
    def grain(self) -> float:
        """The most that two points on one leaf can be apart."""

    def __reduce__(self) -> tuple[Any, ...]:
        """For the process that solves the live ratio. A compiled class has no default."""
        return type(self), self._arguments

    def seconds(self, units: float) -> float:
        """The distance of two that are this far apart in the space's own unit."""
        assert self.seconds_per_unit is not None
        # Coordinates are rounded as they become seconds, which must not put a pair past a limit.
        return units * self.seconds_per_unit * (1 + 1e-12 if self.has_square_axes else 1)

    def components(self) -> "list[Space]":
        """A product's parts. Any other space is its own only part."""
        return [self]

    def differences(self, a: Point, b: Point) -> list[float]:
        """The distance in each of the `components`."""
        return [self.distance(a, b)]

    def are_within(self, a: Point, b: Point, limits: list[float]) -> bool:
        """Whether each of their `differences` is within its limit."""
        differences = self.differences(a, b)
        return all(differences[part] <= limit for part, limit in enumerate(limits))

    def index(self) -> Index[P]:
        return KdIndex(self)

    def subspace(self, points: list[Point]) -> "tuple[Space, list[Point]]":
        """The same points in a space that holds little else, and so is cheap to copy."""
        return self, points


def parse_number(value: object, limit: float, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, int)):
        raise BadLocation(f"{name} must be a number, not {as_json(value)}")
    # An integer can be too large for a float, and numpy's floats compare in their own way.
    number = float(value) if isinstance(value, float) else float(max(-_HUGE, min(value, _HUGE)))
    if not -limit <= number <= limit:  # NaN fails this too
        raise BadLocation(f"{name} must be between {-limit:g} and {limit:g}, not {as_json(value)}")
    return number
