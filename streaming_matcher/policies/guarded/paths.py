"""How the real decisions differ from the shadow's, and what it would cost to undo that.

Each request starts as a path with two ends: itself, and its copy in the shadow. When either side
matches two, their paths are joined. A clear joins a path to nowhere, which is one penalty from
everyone. Only the ends are kept, and a path's length is the distance between them.

Invariants:
- Every waiting request and every waiting copy is the end of exactly one path.
- A path is *closable* if no end is a copy. One of its ends is then queued by its length.
"""

import math
from typing import TypeAlias, final

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import price_of_pair
from streaming_matcher.policies.adaptive.bid import Bid
from streaming_matcher.policies.stilt_walker.stilts import Leaf
from streaming_matcher.timers.heap import Heap


@final
class Real(Bid):
    """A waiting request as the end of a path. `far` is the other end, or None for nowhere."""

    __slots__ = ("far", "is_excused", "is_queued", "is_vetoed", "length")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request, now)
        self.is_excused = False  # a limit forbids closing its path, so its wait is not charged
        self.is_vetoed = self.is_queued = False
        self.far: End | None = None
        self.length = 0.0


@final
class Copy(Leaf):
    """A request's copy in the shadow, as the end of a path."""

    __slots__ = ("far", "length")

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.far: End | None = None
        self.length = 0.0


End: TypeAlias = Real | Copy  # each extends its policy's own record, which saves an object


@final
class Paths:
    def __init__(self, format: Format) -> None:
        self._space = format.space
        self._penalty = format.terms.penalty
        self._closable = Heap(_is_current)  # ends, by their lengths

    def length(self, a: End | None, b: End | None) -> float:
        """No two are farther apart than by way of nowhere."""
        if a is None or b is None:
            return 0.0 if a is b else self._penalty
        return min(self.price(a.request, b.request), 2 * self._penalty)

    def price(self, a: Request, b: Request) -> float:
        """Two who share no option are like two whom a rule keeps apart: no force may clear them."""
        toll = price_of_pair(a.wishes, b.wishes) if a.wishes else 0.0
        return self._space.distance(a.point, b.point) + (0.0 if toll == math.inf else toll)

    def join(self, a: End | None, b: End | None, length: float) -> None:
        _point(a, b, length)
        _point(b, a, length)
        first = b if a is None else a
        if isinstance(first, Real) and not isinstance(b, Copy) and length < math.inf:
            first.is_queued = True
            self._closable.push(length, first)

    def take_shortest_closable(self) -> Real | None:
        while self._closable.size:
            length = self._closable.least()
            end: Real = self._closable.pop()
            if _is_current(end, length):
                end.is_queued = False
                return end
        return None


def _point(end: End | None, far: End | None, length: float) -> None:
    if isinstance(end, Real):
        end.far, end.length, end.is_queued = far, length, False
    elif end is not None:
        end.far, end.length = far, length


def _is_current(end: Real, length: float) -> bool:
    return end.is_queued and end.length == length
