"""Nearest neighbours among points that come and go."""

from abc import ABC, abstractmethod
from typing import Any, Final, Generic, TypeVar

from streaming_matcher.timers.deadlines import NEVER, Timed

Point = Any  # a space's own form of a location
ROUNDING: Final = 1 - 1e-9  # axes may round differently from distances


class Geometry(ABC):
    """All that an index needs to know of a space."""

    has_square_axes = False  # whether the axes' differences add up as in a plane

    @abstractmethod
    def distance(self, a: Point, b: Point) -> float: ...

    @abstractmethod
    def axes(self, point: Point) -> tuple[float, ...]:
        """Coordinates for spatial indexes: no axis differs by more than the distance."""

    def distance_at(self, straight: float) -> float:
        """The distance of two points that a straight line of this length joins, on square axes."""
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
