"""The waiting requests on their tree, and which vertices are odd.

Invariants:
- Only leaves with a request, and vertices with requests on both sides, are stored.
- A leaf holds one request.
- `odd` has LOW set while an odd number wait under `low`, and HIGH likewise.
- The tree is cut into cells. Over each is a head: the vertex where the paper's doubled space joins
  the cell to its twin. The twin side is odd exactly when the real side is, so it is not stored.
- A vertex or head whose `odd` is BOTH has been given to `Clocks.start`.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.timers.deadlines import NEVER, Timed, Timers

LOW: Final = 1
HIGH: Final = 2
BOTH: Final = 3


class Vertex(Timed):
    """Covers the paths from `first` up to `end`. A leaf's three bounds are all its own path.

    Paths count from the cell's first, since small numbers compare faster. A head has its cell's.
    """

    __slots__ = ("end", "first", "high", "low", "middle", "odd", "parent", "request", "weight")
    low: "Vertex"  # a leaf has neither, and a head only this one
    high: "Vertex"

    def __init__(self, first: int, middle: int, end: int, weight: float) -> None:
        self.due = NEVER
        self.first = first
        self.middle = middle
        self.end = end
        self.weight = weight
        self.odd = 0
        self.parent: Vertex | None = None
        self.request: Request | None = None


class Clocks(ABC):
    """Runs a vertex's timer while both of its children are odd."""

    def __init__(self, pauses: bool) -> None:
        self.pauses = pauses
        self.timers: Timers[Vertex] = Timers()

    @abstractmethod
    def start(self, vertex: Vertex, now: float) -> None: ...

    @abstractmethod
    def pause(self, vertex: Vertex, now: float) -> None:
        """Called, if `pauses`, when a vertex with a deadline no longer has two odd children."""


class Stilts:
    def __init__(self, cell_weight: float, head_weight: float, clocks: Clocks) -> None:
        self.heads: dict[int, Vertex] = {}
        self._cell_weight = cell_weight
        self._head_weight = head_weight
        self._clocks = clocks

    def insert(self, leaf: Vertex, path: int, weights: list[float], now: float) -> Request | None:
        """Put a new leaf in its place. If that is taken, remove and return the occupant instead."""
        cell_level = bisect_right(weights, self._cell_weight) - 1
        cell = path >> cell_level << cell_level
        leaf.first = leaf.middle = leaf.end = path = path - cell
        head = self.heads.get(cell)
        if head is None:
            head = self.heads[cell] = Vertex(cell, cell, cell, self._head_weight)
            head.low, leaf.parent = leaf, head
            self._flip(head, BOTH, now)
            return None

        self._flip(head, BOTH, now)
        clocks, pauses = self._clocks, self._clocks.pauses
        vertex = head.low
        while True:  # `_flip` is written out here, since this loop is most of the policy's time
            if path < vertex.middle:
                if path < vertex.first:
                    break
                odd, child = vertex.odd ^ LOW, vertex.low
            else:
                if path >= vertex.end:
                    break
                odd, child = vertex.odd ^ HIGH, vertex.high
            vertex.odd = odd
            if odd == BOTH:
                if vertex.due == NEVER:
                    clocks.start(vertex, now)
            elif pauses and vertex.due != NEVER:
                clocks.pause(vertex, now)
            vertex = child

        if path == vertex.first:
            return self._unlink(vertex)
        self._fork(vertex, leaf, weights, now)
        return None

    def remove(self, leaf: Vertex, now: float) -> None:
        child = leaf
        while (vertex := child.parent) is not None:
            side = LOW if child is vertex.low else HIGH
            self._flip(vertex, BOTH if vertex.parent is None else side, now)
            child = vertex
        self._unlink(leaf)

    def take_pair(self, vertex: Vertex) -> tuple[Request, Request]:
        """Remove the feet of the two stilts that meet at a vertex. Nothing above it changes."""
        vertex.odd = 0
        low_foot, high_foot = _walk_down(vertex.low), _walk_down(vertex.high)
        return self._unlink(low_foot), self._unlink(high_foot)

    def take_single(self, head: Vertex) -> Request:
        """Remove the foot of an odd cell's stilt."""
        head.odd = 0
        return self._unlink(_walk_down(head.low))

    def vertices(self) -> list[Vertex]:
        """Everything stored under the heads, parents before children."""
        found = [head.low for head in self.heads.values()]
        for vertex in found:
            if vertex.request is None:
                found += (vertex.low, vertex.high)
        return found

    def _flip(self, vertex: Vertex, side: int, now: float) -> None:
        vertex.odd ^= side
        if vertex.odd == BOTH:
            if vertex.due == NEVER:
                self._clocks.start(vertex, now)
        elif self._clocks.pauses and vertex.due != NEVER:
            self._clocks.pause(vertex, now)

    def _fork(self, sibling: Vertex, leaf: Vertex, weights: list[float], now: float) -> None:
        """Store the vertex where a new leaf's path leaves the stored ones."""
        path = leaf.first
        level = (path ^ sibling.first).bit_length()
        half = 1 << level - 1
        first = path >> level << level
        fork = Vertex(first, first + half, first + half + half, weights[level])
        _replace(sibling, fork)
        sibling.parent = leaf.parent = fork
        if path < fork.middle:
            fork.low, fork.high, fork.odd = leaf, sibling, LOW
        else:
            fork.low, fork.high, fork.odd = sibling, leaf, HIGH
        if sibling.odd == LOW or sibling.odd == HIGH:
            fork.odd = BOTH
            self._clocks.start(fork, now)

    def _unlink(self, leaf: Vertex) -> Request:
        """Drop a leaf whose parity is already accounted for, and the fork that it needed."""
        request, fork = leaf.request, leaf.parent
        assert request is not None and fork is not None
        if fork.parent is None:
            del self.heads[fork.first]
        else:
            _replace(fork, fork.high if leaf is fork.low else fork.low)
        fork.due = NEVER
        # A stale timer may still hold the fork. It must keep nothing else, and form no cycle.
        fork.low = fork.high = leaf
        fork.parent = leaf.parent = leaf.request = None
        return request


def new_leaf(request: Request) -> Vertex:
    leaf = Vertex(0, 0, 0, 0.0)
    leaf.request, leaf.odd = request, LOW
    return leaf


def head_of(vertex: Vertex) -> Vertex:
    while vertex.parent is not None:
        vertex = vertex.parent
    return vertex


def _replace(old: Vertex, new: Vertex) -> None:
    parent = new.parent = old.parent
    assert parent is not None
    if parent.low is old:
        parent.low = new
    else:
        parent.high = new


def _walk_down(vertex: Vertex) -> Vertex:
    """Follow odd children to the foot of a stilt, and leave each vertex on it even."""
    while vertex.request is None:
        child = vertex.low if vertex.odd == LOW else vertex.high
        vertex.odd = 0
        vertex = child
    return vertex
