"""A subtree of a k-d tree."""

from typing import Any, Generic, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from streaming_matcher.spaces.index import P


@final
class Node(Generic[P]):
    """A bucket of places, or a split with `low` at or under `cut` and `high` at or over it."""

    __slots__ = ("axis", "bounds", "coordinates", "cut", "high", "low", "parent", "places")

    def __init__(self, parent: "Node[P] | None") -> None:
        self.low: Node[P] | None = None
        self.high: Node[P] | None = None
        self.axis: i64 = 0
        self.cut = 0.0
        self.coordinates = vec[float]()  # the first three axes of each of its places
        self.places: list[P] = []
        self.parent = parent
        self.bounds: Any = None  # for an owner that keeps a summary of each subtree

    def put(self, place: P) -> None:
        axes, coordinates = place.axes, self.coordinates
        for axis in range(3):
            coordinates = append(coordinates, on_axis(axes, axis))
        self.coordinates, place.home = coordinates, self
        self.places.append(place)

    def take(self, place: P) -> None:
        places: list[Any] = self.places  # so that compiled code looks into none of them
        at: i64 = 0
        while places[at] is not place:
            at += 1
        places.pop(at)
        for _ in range(3):
            self.coordinates = pop(self.coordinates, 3 * at)[0]
        place.home = None

    def fill(self, places: list[P], bucket_size: int) -> None:
        """Become a balanced subtree of these places."""
        self._drop_children()
        self.places, self.coordinates = [], vec[float]()
        if len(places) <= bucket_size:
            for place in places:
                self.put(place)
            return
        self.axis = axis = _widest_axis(places)
        places.sort(key=lambda place: place.axes[axis])
        half = len(places) // 2
        self.cut = (places[half - 1].axes[axis] + places[half].axes[axis]) / 2
        self.low, self.high = Node(self), Node(self)
        self.low.fill(places[:half], bucket_size)
        self.high.fill(places[half:], bucket_size)

    def gather(self) -> list[P]:
        if self.low is None or self.high is None:
            return self.places
        return self.low.gather() + self.high.gather()

    def _drop_children(self) -> None:
        """Leaves no cycle for the garbage collector, which would keep their places alive."""
        if self.low is not None and self.high is not None:
            self.low._drop_children()
            self.high._drop_children()
        self.low = self.high = None


def on_axis(axes: tuple[float, ...], axis: int) -> float:
    return axes[axis] if axis < len(axes) else 0.0


def _widest_axis(places: list[P]) -> int:
    widest, widest_spread = 0, -1.0
    for axis in range(len(places[0].axes)):
        low = high = places[0].axes[axis]
        for place in places:
            low, high = min(low, place.axes[axis]), max(high, place.axes[axis])
        if high - low > widest_spread:
            widest, widest_spread = axis, high - low
    return widest
