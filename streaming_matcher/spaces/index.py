"""Nearest neighbours among points that come and go."""

from abc import ABC, abstractmethod
from typing import Any


class IndexedPoint:
    """A point, and whatever it stands for. Its index owns the other fields."""

    __slots__ = ("axes", "distance", "home", "item", "point", "x", "y", "z")

    def __init__(self, item: Any, point: Any) -> None:
        self.item = item
        self.point = point
        self.distance = 0.0  # from the point of the last search that returned it
        self.axes: tuple[float, ...] = ()
        self.x = self.y = self.z = 0.0  # its first axes, here so that reading them is quick
        self.home: Any = None

    def locate(self, axes: tuple[float, ...]) -> None:
        self.axes = axes
        self.x = axes[0] if axes else 0.0
        self.y = axes[1] if len(axes) > 1 else 0.0
        self.z = axes[2] if len(axes) > 2 else 0.0


class Index(ABC):
    @abstractmethod
    def add(self, place: IndexedPoint) -> None: ...

    @abstractmethod
    def remove(self, place: IndexedPoint) -> None: ...

    @abstractmethod
    def nearest(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        """Up to `count` other points within `radius`, nearest first, with `distance` set."""


def insert_nearest(
    found: list[IndexedPoint], place: IndexedPoint, distance: float, count: int, radius: float
) -> float:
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
