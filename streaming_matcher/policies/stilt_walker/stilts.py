"""The waiting requests on their tree, and which vertices are odd.

Invariants:
- Only leaves with a request, and forks with requests on both sides, are stored.
- A leaf holds one request.
- `odd` has LOW set while an odd number wait under `low`, and HIGH likewise.
- The tree is cut into cells. Over each is a head: the fork where the paper's doubled space joins
  the cell to its twin. The twin side is odd exactly when the real side is, so it is not stored.
- A fork or head whose `odd` is BOTH has been given to `Clocks.start`.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from typing import Final, final

from mypy_extensions import i32

from streaming_matcher.model.request import Request
from streaming_matcher.timers.deadlines import NEVER, Timed, Timers

LOW: Final = 1
HIGH: Final = 2
BOTH: Final = 3


class Vertex(Timed):
    """A path is the turns from the root, as bits. Within a cell only the low bits are kept,
    since small numbers compare faster."""

    __slots__ = ("parent", "path")

    def __init__(self, path: int) -> None:
        self.due = NEVER
        self.path = path  # of a fork, the first on its high side; of a head, its cell's first
        self.parent: Fork | None = None


class Leaf(Vertex):
    """A waiting request. The tree leaves its `due` alone, so its owner may set a timer on it."""

    __slots__ = ("request", "slot")

    def __init__(self, request: Request) -> None:
        super().__init__(0)
        self.request = request
        self.slot: i32 = 0  # see `Neighbours`


@final
class Fork(Vertex):
    __slots__ = ("high", "level", "low", "odd", "weight")

    def __init__(self, path: int, level: int, weight: float, low: Vertex, high: Vertex) -> None:
        super().__init__(path)
        self.low = low
        self.high = high
        self.weight = weight
        self.level: i32 = level
        self.odd: i32 = 0


_NOTHING: Final = Vertex(0)


class Clocks(ABC):
    """Runs a fork's timer while both of its children are odd."""

    def __init__(self, pauses: bool) -> None:
        self.pauses = pauses
        self.timers: Timers[Fork] = Timers()

    @abstractmethod
    def start(self, fork: Fork, now: float) -> None: ...

    @abstractmethod
    def pause(self, fork: Fork, now: float) -> None:
        """Called, if `pauses`, when a fork with a deadline no longer has two odd children."""


@final
class Stilts:
    def __init__(self, cell_weight: float, head_weight: float, clocks: Clocks) -> None:
        self.heads: dict[int, Fork] = {}
        self._cell_weight = cell_weight
        self._head_weight = head_weight
        self._clocks = clocks
        self._weights: list[float] = []  # the last leaf's, which most others share
        self._within_a_cell = 0  # the bits of a path, with those weights

    def insert(self, leaf: Leaf, path: int, weights: list[float], now: float) -> Leaf | None:
        """Put a new leaf in its place. If that is taken, remove and return the occupant instead."""
        if weights is not self._weights:
            cell_level = bisect_right(weights, self._cell_weight) - 1
            self._weights, self._within_a_cell = weights, (1 << cell_level) - 1
        leaf.path = path & self._within_a_cell
        cell, path = path - leaf.path, leaf.path
        head = self.heads.get(cell)
        if head is None:
            head = leaf.parent = self.heads[cell] = Fork(cell, 0, self._head_weight, leaf, _NOTHING)
            self._flip(head, BOTH, now)
            return None

        vertex = head.low
        while isinstance(vertex, Fork):
            vertex = vertex.low if path < vertex.path else vertex.high
        level = (path ^ vertex.path).bit_length()  # no stored path goes farther with it

        self._flip(head, BOTH, now)
        vertex = head.low
        while isinstance(vertex, Fork) and vertex.level > level:
            is_low = path < vertex.path
            self._flip(vertex, LOW if is_low else HIGH, now)
            vertex = vertex.low if is_low else vertex.high
        if not level:
            return self._unlink(vertex)
        self._fork(vertex, leaf, level, weights[level], now)
        return None

    def remove(self, leaf: Leaf, now: float) -> None:
        child: Vertex = leaf
        while (fork := child.parent) is not None:
            side = LOW if child is fork.low else HIGH
            self._flip(fork, BOTH if fork.parent is None else side, now)
            child = fork
        self._unlink(leaf)

    def take_pair(self, fork: Fork) -> tuple[Leaf, Leaf]:
        """Remove the feet of the two stilts that meet at a fork. Nothing above it changes."""
        fork.odd = 0
        low_foot, high_foot = _walk_down(fork.low), _walk_down(fork.high)
        return self._unlink(low_foot), self._unlink(high_foot)

    def take_single(self, head: Fork) -> Leaf:
        """Remove the foot of an odd cell's stilt."""
        head.odd = 0
        return self._unlink(_walk_down(head.low))

    def forks(self) -> list[Fork]:
        """All under the heads, parents before children."""
        found = [head.low for head in self.heads.values() if isinstance(head.low, Fork)]
        for fork in found:
            found += [child for child in (fork.low, fork.high) if isinstance(child, Fork)]
        return found

    def _flip(self, fork: Fork, side: i32, now: float) -> None:
        fork.odd ^= side
        if fork.due == NEVER:
            if fork.odd == BOTH:
                self._clocks.start(fork, now)
        elif self._clocks.pauses and fork.odd != BOTH:
            self._clocks.pause(fork, now)

    def _fork(self, sibling: Vertex, leaf: Leaf, level: int, weight: float, now: float) -> None:
        """Store the vertex where a new leaf's path leaves the stored ones."""
        is_low, below = leaf.path < sibling.path, level - 1
        low, high = leaf if is_low else sibling, sibling if is_low else leaf
        fork = Fork(high.path >> below << below, level, weight, low, high)
        _replace(sibling, fork)
        sibling.parent = leaf.parent = fork
        if is_odd(sibling):
            fork.odd = BOTH
            self._clocks.start(fork, now)
        else:
            fork.odd = LOW if is_low else HIGH

    def _unlink(self, leaf: Vertex) -> Leaf:
        """Drop a leaf whose parity is already accounted for, and the fork that it needed."""
        fork = leaf.parent
        assert isinstance(leaf, Leaf) and fork is not None
        if fork.parent is None:
            del self.heads[fork.path]
        else:
            _replace(fork, fork.high if leaf is fork.low else fork.low)
        # A stale timer may still hold the fork, which must keep nothing else.
        fork.due, fork.low, fork.high = NEVER, _NOTHING, _NOTHING
        fork.parent = leaf.parent = None
        return leaf


def is_odd(vertex: Vertex) -> bool:
    return not isinstance(vertex, Fork) or vertex.odd == LOW or vertex.odd == HIGH


def head_of(vertex: Vertex) -> Fork:
    while vertex.parent is not None:
        vertex = vertex.parent
    assert isinstance(vertex, Fork)
    return vertex


def _replace(old: Vertex, new: Vertex) -> None:
    parent = new.parent = old.parent
    assert parent is not None
    if parent.low is old:
        parent.low = new
    else:
        parent.high = new


def _walk_down(vertex: Vertex) -> Vertex:
    """Follow odd children to the foot of a stilt, and leave each fork on it even."""
    while isinstance(vertex, Fork):
        child = vertex.low if vertex.odd == LOW else vertex.high
        vertex.odd = 0
        vertex = child
    return vertex
