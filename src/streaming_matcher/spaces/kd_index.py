"""The index for any space: a k-d tree over its axes."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from streaming_matcher.spaces.index import Entry, Index

_BUCKET_SIZE = 12
_by_distance = attrgetter("distance")


class _Node:
    """A bucket of entries, or a split with `low` at or under `cut` and `high` at or over it."""

    __slots__ = ("axis", "cut", "entries", "high", "low", "parent")

    def __init__(self, parent: "_Node | None") -> None:
        self.parent = parent
        self.entries: list[Entry] = []
        self.low: _Node | None = None
        self.high: _Node | None = None
        self.axis = 0
        self.cut = 0.0

    def fill(self, entries: list[Entry]) -> None:
        """Become a balanced subtree of these entries."""
        if len(entries) <= _BUCKET_SIZE:
            self.entries, self.low, self.high = entries, None, None
            for entry in entries:
                entry.home = self
            return
        columns = list(zip(*[entry.axes for entry in entries], strict=True))
        spreads = [max(column) - min(column) for column in columns]
        axis = spreads.index(max(spreads))
        entries.sort(key=lambda entry: entry.axes[axis])
        half = len(entries) // 2
        self.entries, self.axis = [], axis
        self.cut = (entries[half - 1].axes[axis] + entries[half].axes[axis]) / 2
        self.low, self.high = _Node(self), _Node(self)
        self.low.fill(entries[:half])
        self.high.fill(entries[half:])

    def gather(self) -> list[Entry]:
        if self.low is None or self.high is None:
            return self.entries
        return self.low.gather() + self.high.gather()


class KdIndex(Index):
    def __init__(
        self, axes: Callable[[Any], tuple[float, ...]], distance: Callable[[Any, Any], float]
    ) -> None:
        self._axes = axes
        self._distance = distance
        self._root = _Node(None)
        self._size = 0

    def add(self, entry: Entry) -> None:
        axes = entry.axes = entry.axes or self._axes(entry.point)
        node, depth = self._root, 0
        while node.low is not None and node.high is not None:
            node = node.low if axes[node.axis] < node.cut else node.high
            depth += 1
        node.entries.append(entry)
        entry.home = node
        self._size += 1
        if len(node.entries) > _BUCKET_SIZE:
            if depth > _tallest(self._size):
                node = _lopsided_ancestor(node)
            node.fill(node.gather())

    def remove(self, entry: Entry) -> None:
        node: _Node = entry.home
        node.entries.remove(entry)
        entry.home = None
        self._size -= 1
        parent = node.parent
        if node.entries or parent is None:
            return
        sibling = parent.high if parent.low is node else parent.low
        assert sibling is not None
        sibling.parent = above = parent.parent
        parent.low = parent.high = None
        if above is None:
            self._root = sibling
        elif above.low is parent:
            above.low = sibling
        else:
            above.high = sibling

    def nearest(self, probe: Entry, count: int, radius: float) -> list[Entry]:
        measure, point = self._distance, probe.point
        axes = probe.axes = probe.axes or self._axes(point)
        found: list[Entry] = []
        pending = [(0.0, self._root)]
        while pending:
            gap, node = pending.pop()
            if gap > radius or (gap == radius and len(found) == count):
                continue
            while node.low is not None and node.high is not None:
                offset = axes[node.axis] - node.cut
                beyond, node = (node.high, node.low) if offset < 0 else (node.low, node.high)
                offset = abs(offset) * (1 - 1e-9)  # axes may round differently from distances
                if offset <= radius:
                    pending.append((offset if offset > gap else gap, beyond))
            for entry in node.entries:
                distance = measure(point, entry.point)
                if distance <= radius and entry is not probe:
                    entry.distance = distance
                    found.append(entry)
            if len(found) >= count:
                found.sort(key=_by_distance)
                del found[count:]
                radius = found[-1].distance
        if len(found) < count:
            found.sort(key=_by_distance)
        return found


def _tallest(size: int) -> float:
    return 1.5 * math.log2(size)


def _lopsided_ancestor(node: _Node) -> _Node:
    """The lowest subtree that is too tall for its size, as in a scapegoat tree."""
    size, height = len(node.entries), 0
    while node.parent is not None and height <= _tallest(size):
        parent = node.parent
        sibling = parent.high if parent.low is node else parent.low
        assert sibling is not None
        node, size, height = parent, size + len(sibling.gather()), height + 1
    return node
