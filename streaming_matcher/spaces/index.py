"""Nearest neighbours among points that come and go."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from streaming_matcher.timers.deadlines import NEVER, Timed

Point = Any  # a space's own form of a location


class Geometry(ABC):
    """All that an index needs to know of a space."""

    has_square_axes = False  # whether the axes' differences add up as in a plane

    @abstractmethod
    def distance(self, a: Point, b: Point) -> float: ...

    @abstractmethod
    def axes(self, point: Point) -> tuple[float, ...]:
        """Coordinates for spatial indexes: no axis differs by more than the distance."""

    def distance_at(self, straight: float) -> float:
        """With square axes: that of two points which a straight line of this length joins."""
        return straight


class Place(Timed):
    """Something at a point. Most such things have a deadline too. Its index owns the rest."""

    __slots__ = ("axes", "distance", "home", "point")

    def __init__(self, point: Point) -> None:
        self.due = NEVER
        self.point = point
        self.distance = 0.0  # from the point of the last search that returned it
        self.axes: tuple[float, ...] = ()
        self.home: Any = None  # the block or the node that holds it


P = TypeVar("P", bound=Place)


class Index(ABC, Generic[P]):
    @abstractmethod
    def add(self, place: P) -> None: ...

    @abstractmethod
    def remove(self, place: P) -> None: ...

    @abstractmethod
    def nearest(self, probe: Place, count: int, radius: float) -> list[P]:
        """Up to `count` other points within `radius`, nearest first, with `distance` set."""


def insert_nearest(found: list[P], place: P, distance: float, count: int, radius: float) -> float:
    """Keeps the `count` nearest within `radius` in order. Returns how far it is worth looking."""
    if distance > radius or (distance == radius and len(found) == count):
        return radius
    if len(found) == count:
        found.pop()
    first, end = 0, len(found)
    while first < end:
        middle = (first + end) >> 1
        if found[middle].distance <= distance:
            first = middle + 1
        else:
            end = middle
    place.distance = distance
    found.insert(first, place)
    return found[-1].distance if len(found) == count else radius
