"""The index for any space: a k-d tree over its axes."""

import math
from typing import Any, Final, Generic, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from streaming_matcher.spaces.index import Geometry, Index, P, Place, insert_nearest

_BUCKET_SIZE: Final = 32  # Tuned: so many are quicker to scan in an array than to split.
_ROUNDING: Final = 1 - 1e-9  # axes may round differently from distances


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
            coordinates = append(coordinates, _on(axes, axis))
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
        self.places, self.coordinates, self.low, self.high = [], vec[float](), None, None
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


@final
class KdIndex(Index[P]):
    def __init__(self, space: Geometry, bucket_size: int = _BUCKET_SIZE) -> None:
        self._space = space
        self._is_square = space.has_square_axes
        self._bucket_size = bucket_size
        self.root: Node[P] = Node(None)
        self.size = 0
        self._x = self._y = self._z = 0.0  # of the probe of the search under way

    def add(self, place: P) -> None:
        axes = self.axes_of(place)
        node, depth = self.root, 0
        while node.low is not None and node.high is not None:
            node = node.low if axes[node.axis] < node.cut else node.high
            depth += 1
        node.put(place)
        self.size += 1
        if len(node.places) > self._bucket_size:
            if depth > _tallest(self.size):
                node = _lopsided_ancestor(node)
            node.fill(node.gather(), self._bucket_size)

    def remove(self, place: P) -> None:
        node: Node[P] = place.home
        node.take(place)
        self.size -= 1
        parent = node.parent
        if node.places or parent is None:
            return
        sibling = parent.high if parent.low is node else parent.low
        assert sibling is not None
        sibling.parent = above = parent.parent
        parent.low = parent.high = None
        if above is None:
            self.root = sibling
        elif above.low is parent:
            above.low = sibling
        else:
            above.high = sibling

    def nearest(self, probe: Place, count: int, radius: float) -> list[P]:
        axes = self.axes_of(probe)
        self._x, self._y, self._z = _on(axes, 0), _on(axes, 1), _on(axes, 2)
        found: list[P] = []
        if count:
            self._collect(self.root, probe, count, radius, found, 0.0, 0.0, 0.0)
        return found

    def axes_of(self, place: Place) -> tuple[float, ...]:
        if not place.axes:
            place.axes = self._space.axes(place.point)
        return place.axes

    def _is_beyond(self, x: float, y: float, z: float, radius: float) -> bool:
        """Whether such gaps on the first three axes are sure to make a greater distance."""
        if self._is_square:
            return (x * x + y * y + z * z) * _ROUNDING > radius * radius
        return max(abs(x), max(abs(y), abs(z))) * _ROUNDING > radius

    def _collect(
        self,
        node: Node[P],
        probe: Place,
        count: int,
        radius: float,
        found: list[P],
        x: float,
        y: float,
        z: float,
    ) -> float:
        """Keeps the nearest in `found`, in order, and returns how far it is still worth looking.

        `x`, `y` and `z` are the gaps between the probe and the node's region.
        """
        if node.low is None:
            return self._scan(node, probe, count, radius, found)
        axis = node.axis
        offset = probe.axes[axis] - node.cut
        near = node.low if offset < 0 else node.high
        assert near is not None
        radius = self._collect(near, probe, count, radius, found, x, y, z)
        gap = abs(offset) * _ROUNDING
        if gap > radius or (gap == radius and len(found) == count):
            return radius
        x = offset if axis == 0 else x
        y = offset if axis == 1 else y
        z = offset if axis == 2 else z
        if self._is_beyond(x, y, z, radius):
            return radius
        far = node.high if offset < 0 else node.low
        assert far is not None
        return self._collect(far, probe, count, radius, found, x, y, z)

    def _scan(
        self, node: Node[P], probe: Place, count: int, radius: float, found: list[P]
    ) -> float:
        """A place itself is fetched from memory only if it is among the nearest so far."""
        coordinates, has_them_all = node.coordinates, self._is_square and len(probe.axes) <= 3
        size: i64 = len(node.places)
        for at in range(size):
            x = coordinates[3 * at] - self._x
            y = coordinates[3 * at + 1] - self._y
            z = coordinates[3 * at + 2] - self._z
            if self._is_beyond(x, y, z, radius) or (place := node.places[at]) is probe:
                continue
            if has_them_all:
                distance = self._space.distance_at(math.sqrt(x * x + y * y + z * z))
            else:
                distance = self._space.distance(probe.point, place.point)
            radius = insert_nearest(found, place, distance, count, radius)
        return radius


def _on(axes: tuple[float, ...], axis: int) -> float:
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


def _tallest(size: int) -> float:
    return 1.5 * math.log2(size)


def _lopsided_ancestor(node: Node[P]) -> Node[P]:
    """The lowest subtree that is too tall for its size, as in a scapegoat tree."""
    size, height = len(node.places), 0
    while node.parent is not None and height <= _tallest(size):
        parent = node.parent
        sibling = parent.high if parent.low is node else parent.low
        assert sibling is not None
        node, size, height = parent, size + len(sibling.gather()), height + 1
    return node
