"""The index for any space: a k-d tree over its axes."""

import math
from typing import Final, final

from streaming_matcher.spaces.index import Geometry, Index, P, Place
from streaming_matcher.spaces.kd_node import Node
from streaming_matcher.spaces.kd_search import Search

_BUCKET_SIZE: Final = 32  # By judgement: so many are quicker to scan in an array than to split.


@final
class KdIndex(Index[P]):
    def __init__(self, space: Geometry, bucket_size: int = _BUCKET_SIZE) -> None:
        self._space = space
        self._search = Search(space)
        self._bucket_size = bucket_size
        self.root: Node[P] = Node(None)
        self.size = 0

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
        self.axes_of(probe)
        return self._search.nearest(self.root, probe, count, radius) if count else []

    def axes_of(self, place: Place) -> tuple[float, ...]:
        if not place.axes:
            place.axes = self._space.axes(place.point)
        return place.axes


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
