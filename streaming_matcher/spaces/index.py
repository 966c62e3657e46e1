"""Nearest neighbours among points that come and go."""

from abc import ABC, abstractmethod
from typing import Any


class IndexedPoint:
    """A point, and whatever it stands for. Its index owns the other fields."""

    __slots__ = ("axes", "distance", "home", "item", "point")

    def __init__(self, item: Any, point: Any) -> None:
        self.item = item
        self.point = point
        self.distance = 0.0  # from the point of the last search that returned it
        self.axes: tuple[float, ...] = ()
        self.home: Any = None


class Index(ABC):
    @abstractmethod
    def add(self, place: IndexedPoint) -> None: ...

    @abstractmethod
    def remove(self, place: IndexedPoint) -> None: ...

    @abstractmethod
    def nearest(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        """Up to `count` other points within `radius`, nearest first, with `distance` set."""
