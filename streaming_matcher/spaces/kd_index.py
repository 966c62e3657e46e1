"""The index for any space: a k-d tree over its axes."""

import math
from typing import Any, Final, Generic

from streaming_matcher.spaces.index import Geometry, Index, P, Place, insert_nearest

_BUCKET_SIZE: Final = 8  # by judgement: a few are quicker to scan than to split
_ROUNDING: Final = 1 - 1e-9  # axes may round differently from distances


class Node(Generic[P]):
    """A bucket of places, or a split with `low` at or under `cut` and `high` at or over it."""

    __slots__ = ("axis", "bounds", "cut", "high", "low", "parent", "places")

    def __init__(self, parent: "Node[P] | None") -> None:
        self.parent = parent
        self.places: list[P] = []
        self.low: Node[P] | None = None
        self.high: Node[P] | None = None
        self.axis = 0
        self.cut = 0.0
        self.bounds: Any = None  # for an owner that keeps a summary of each subtree

    def fill(self, places: list[P]) -> None:
        """Become a balanced subtree of these places."""
        if len(places) <= _BUCKET_SIZE:
            self.places, self.low, self.high = places, None, None
            for place in places:
                place.home = self
            return
        axis = _widest_axis(places)
        places.sort(key=lambda place: place.axes[axis])
        half = len(places) // 2
        self.places, self.axis = [], axis
        self.cut = (places[half - 1].axes[axis] + places[half].axes[axis]) / 2
        self.low, self.high = Node(self), Node(self)
        self.low.fill(places[:half])
        self.high.fill(places[half:])

    def gather(self) -> list[P]:
        if self.low is None or self.high is None:
            return self.places
        return self.low.gather() + self.high.gather()


class KdIndex(Index[P]):
    def __init__(self, space: Geometry) -> None:
        self._space = space
        self._is_square = space.has_square_axes
        self.root: Node[P] = Node(None)
        self.size = 0

    def add(self, place: P) -> None:
        axes = self.axes_of(place)
        node, depth = self.root, 0
        while node.low is not None and node.high is not None:
            node = node.low if axes[node.axis] < node.cut else node.high
            depth += 1
        node.places.append(place)
        place.home = node
        self.size += 1
        if len(node.places) > _BUCKET_SIZE:
            if depth > _tallest(self.size):
                node = _lopsided_ancestor(node)
            node.fill(node.gather())

    def remove(self, place: P) -> None:
        node: Node[P] = place.home
        node.places.remove(place)
        place.home = None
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
        self.axes_of(probe)
        found: list[P] = []
        if count:
            self._collect(self.root, probe, count, radius, found, 0.0, 0.0, 0.0)
        return found

    def axes_of(self, place: Place) -> tuple[float, ...]:
        if not place.axes:
            place.locate(self._space.axes(place.point))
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
        low, high, axis = node.low, node.high, node.axis
        if low is not None and high is not None:
            offset = probe.axes[axis] - node.cut
            near = low if offset < 0 else high
            radius = self._collect(near, probe, count, radius, found, x, y, z)
            x = offset if axis == 0 else x
            y = offset if axis == 1 else y
            z = offset if axis == 2 else z
            gap = abs(offset) * _ROUNDING
            is_near = gap < radius or (gap == radius and len(found) < count)
            if is_near and not self._is_beyond(x, y, z, radius):
                far = high if offset < 0 else low
                radius = self._collect(far, probe, count, radius, found, x, y, z)
            return radius
        for place in node.places:
            if self._is_beyond(place.x - probe.x, place.y - probe.y, place.z - probe.z, radius):
                continue
            if place is not probe:
                distance = self._space.distance_of_places(probe, place)
                radius = insert_nearest(found, place, distance, count, radius)
        return radius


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
