"""Nearest neighbours among points that come and go."""

from abc import ABC, abstractmethod
from typing import Any


class Entry:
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
    def add(self, entry: Entry) -> None: ...

    @abstractmethod
    def remove(self, entry: Entry) -> None: ...

    @abstractmethod
    def nearest(self, probe: Entry, count: int, radius: float) -> list[Entry]:
        """Up to `count` other entries within `radius`, nearest first, with `distance` set."""
