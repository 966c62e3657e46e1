"""Finds the leaf that is nearest in the space, which the tree cannot tell."""

from typing import Final, final

from mypy_extensions import i32

from streaming_matcher.model.format import Format
from streaming_matcher.policies.stilt_walker.stilts import Leaf
from streaming_matcher.spaces.base import Point
from streaming_matcher.spaces.index import Index, Place

# Requests, where a limit can keep many waiting. By judgement: indexing them takes milliseconds.
_MOST_UNINDEXED: Final = 4096
_INDEXED: Final = -1  # in place of a slot


@final
class Neighbour(Place):
    __slots__ = ("leaf",)

    def __init__(self, leaf: Leaf) -> None:
        super().__init__(leaf.request.point)
        self.leaf = leaf


@final
class Neighbours:
    """Most requests leave before anyone needs their neighbours, so they are indexed on demand."""

    def __init__(self, format: Format) -> None:
        self._has_limits = bool(format.pair_rules)
        self._index: Index[Neighbour] = format.space.index()
        self._indexed: dict[Leaf, Neighbour] = {}
        self._unindexed: list[Leaf] = []  # each at its `slot`

    def add(self, leaf: Leaf) -> None:
        if self._has_limits and len(self._unindexed) >= _MOST_UNINDEXED:
            self._index_all()
        leaf.slot = i32(len(self._unindexed))
        self._unindexed.append(leaf)

    def remove(self, leaf: Leaf) -> None:
        if leaf.slot == _INDEXED:
            self._index.remove(self._indexed.pop(leaf))
        elif (last := self._unindexed.pop()) is not leaf:
            last.slot = leaf.slot
            self._unindexed[last.slot] = last

    def nearest(self, point: Point, own: Leaf | None, radius: float) -> Neighbour | None:
        """The nearest leaf within `radius`, other than `own`."""
        self._index_all()
        found = self._index.nearest(Place(point) if own is None else self._indexed[own], 1, radius)
        return found[0] if found else None

    def _index_all(self) -> None:
        for leaf in self._unindexed:
            leaf.slot = _INDEXED
            self._indexed[leaf] = neighbour = Neighbour(leaf)
            self._index.add(neighbour)
        self._unindexed.clear()
