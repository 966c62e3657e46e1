"""A search for the nearest in a k-d tree.

It reads the buckets' arrays of coordinates. With up to three square axes, it need not fetch a
place from memory unless it returns that place.
"""

import math
from typing import Any, Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from streaming_matcher.spaces.index import ROUNDING, Geometry, P, Place
from streaming_matcher.spaces.kd_node import Node, on_axis

# A *spot* is a bucket's number, followed by so many bits for a place's number in that bucket.
_BITS: Final = 16  # By judgement: far more than any bucket needs.
_NO_PROBE: Final = Place(None)


@final
class Search:
    """A tree keeps one, and uses it for each of its searches in turn."""

    def __init__(self, space: Geometry) -> None:
        self._space = space
        self._is_square = space.has_square_axes
        self._probe = _NO_PROBE
        self._x = self._y = self._z = 0.0  # the probe's
        self._radius = 0.0  # how far it is still worth looking
        self._wanted: i64 = 0
        self._buckets: list[Node[Any]] = []  # that it has looked into
        # The nearest so far, in order: each one's distance, and its spot in the buckets.
        self._found: i64 = 0
        self._distances = vec[float]()
        self._spots = vec[i64]()

    def nearest(self, root: Node[P], probe: Place, count: int, radius: float) -> list[P]:
        self._probe, self._wanted, self._radius, self._found = probe, count, radius, 0
        axes = probe.axes
        self._x, self._y, self._z = on_axis(axes, 0), on_axis(axes, 1), on_axis(axes, 2)
        self._descend(root, 0.0, 0.0, 0.0)
        found: list[P] = []
        for rank in range(self._found):
            spot = self._spots[rank]
            place: P = self._buckets[spot >> _BITS].places[spot & (1 << _BITS) - 1]
            place.distance = self._distances[rank]
            found.append(place)
        self._buckets.clear()
        self._probe = _NO_PROBE
        return found

    def _descend(self, node: Node[Any], x: float, y: float, z: float) -> None:
        """`x`, `y` and `z` are the gaps between the probe and the node's region."""
        near, far, axis = node.low, node.high, node.axis
        if near is None or far is None:
            self._scan(node)
            return
        offset = self._probe.axes[axis] - node.cut
        if offset >= 0:
            near, far = far, near
        self._descend(near, x, y, z)
        x = offset if axis == 0 else x
        y = offset if axis == 1 else y
        z = offset if axis == 2 else z
        if self._is_worth(abs(offset) * ROUNDING) and not self._is_beyond(x, y, z):
            self._descend(far, x, y, z)

    def _scan(self, bucket: Node[Any]) -> None:
        coordinates, places, probe = bucket.coordinates, bucket.places, self._probe
        has_all_axes = self._is_square and len(probe.axes) <= 3
        may_hold_probe = probe.home is bucket
        number: i64 = len(self._buckets)
        self._buckets.append(bucket)
        size: i64 = len(coordinates)
        for at in range(size // 3):
            x = coordinates[3 * at] - self._x
            y = coordinates[3 * at + 1] - self._y
            z = coordinates[3 * at + 2] - self._z
            if self._is_beyond(x, y, z) or (may_hold_probe and x == 0 and places[at] is probe):
                continue
            if has_all_axes:
                distance = self._space.distance_at(math.sqrt(x * x + y * y + z * z))
            else:
                place: Place = places[at]
                distance = self._space.distance(probe.point, place.point)
            if self._is_worth(distance):
                self._keep(distance, number << _BITS | at)

    def _is_worth(self, distance: float) -> bool:
        return distance < self._radius or (distance == self._radius and self._found < self._wanted)

    def _is_beyond(self, x: float, y: float, z: float) -> bool:
        """Whether such gaps on the first three axes are sure to make a greater distance."""
        if self._is_square:
            return (x * x + y * y + z * z) * ROUNDING > self._radius * self._radius
        return max(abs(x), max(abs(y), abs(z))) * ROUNDING > self._radius

    def _keep(self, distance: float, spot: i64) -> None:
        if self._found < self._wanted:
            if self._found == len(self._spots):
                self._distances, self._spots = append(self._distances, 0.0), append(self._spots, 0)
            self._found += 1
        distances, spots, rank = self._distances, self._spots, self._found - 1
        while rank and distances[rank - 1] > distance:
            distances[rank], spots[rank] = distances[rank - 1], spots[rank - 1]
            rank -= 1
        distances[rank], spots[rank] = distance, spot
        if self._found == self._wanted:
            self._radius = distances[self._found - 1]
