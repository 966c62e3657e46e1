"""How the real decisions differ from the shadow's, and what it would cost to undo that.

Each request starts as a path with two ends: itself, and its copy in the shadow. When either side
matches two, their paths are joined. A clear joins a path to nowhere, which is one penalty from
everyone. Only the ends are kept, and a path's length is the distance between them.

Invariants:
- Every waiting request and every waiting copy is the end of exactly one path.
- A path is *closable* if no end is a copy. One of its ends is then queued by its length.
"""

import math
from heapq import heapify, heappop, heappush
from typing import Any

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import price_of_pair
from streaming_matcher.timers.deadlines import SPARE_ENTRIES
from streaming_matcher.timers.heap_key import HeapKey


class End:
    """`far` is the path's other end, or None for nowhere."""

    __slots__ = ("far", "is_excused", "is_queued", "is_real", "is_vetoed", "length", "request")

    def __init__(self, request: Request, is_real: bool) -> None:
        self.request = request
        self.is_real = is_real
        self.far: End | None = None
        self.length = 0.0
        self.is_excused = False  # a limit forbids closing its path, so its wait is not charged
        self.is_vetoed = self.is_queued = False


class Paths:
    def __init__(self, format: Format) -> None:
        self._space = format.space
        self._penalty = format.terms.penalty
        self._closable: list[Any] = []  # a heap of lengths, each with its end; some are stale
        self._compact_at = SPARE_ENTRIES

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
        if a is not None:
            a.far, a.length, a.is_queued = b, length, False
        if b is not None:
            b.far, b.length, b.is_queued = a, length, False
        first = b if a is None else a
        if first is not None and first.is_real and (b is None or b.is_real) and length < math.inf:
            self._queue(first)

    def take_shortest_closable(self) -> End | None:
        while self._closable:
            entry = heappop(self._closable)
            if _is_current(entry):
                end: End = entry.item
                end.is_queued = False
                return end
        return None

    def _queue(self, end: End) -> None:
        entry = HeapKey(end.length)
        entry.item, end.is_queued = end, True
        heappush(self._closable, entry)
        if len(self._closable) > self._compact_at:
            self._closable = list(filter(_is_current, self._closable))
            heapify(self._closable)
            self._compact_at = 2 * len(self._closable) + SPARE_ENTRIES


def _is_current(entry: Any) -> bool:
    end: End = entry.item
    length: float = entry
    return end.is_queued and end.length == length
