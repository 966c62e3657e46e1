"""A queue of deadlines that are cheap to move or drop."""

import math
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import Any, Final

from streaming_matcher.timers.deadline import Deadline

NEVER: Final = math.inf


def after(now: float, pause: float) -> float:
    """Later than `now`, however short the pause, or a timer that sets itself would never end."""
    time = now + pause
    return time if time > now else math.nextafter(now, NEVER)


class Timed:
    """Has at most one deadline. Setting `due` to NEVER drops it."""

    __slots__ = ("due",)

    def __init__(self) -> None:
        self.due = NEVER


class Timers:
    def __init__(self) -> None:
        self._heap: list[Any] = []  # of deadlines; one is stale once its item's `due` differs
        self._compact_at = 64

    def set(self, item: Timed, due: float) -> None:
        item.due = due
        if due == NEVER:
            return
        deadline = Deadline(due)
        deadline.item = item
        heappush(self._heap, deadline)
        if len(self._heap) > self._compact_at:
            self._heap = [entry for entry in self._heap if entry.item.due == entry]
            heapify(self._heap)
            self._compact_at = 2 * len(self._heap) + 64

    def earliest(self) -> float:
        heap = self._heap
        while heap:
            due: float = heap[0]
            item: Timed = heap[0].item
            if item.due == due:
                return item.due
            heappop(heap)
        return NEVER

    def pop_due(self, now: float) -> Any:
        """The item with the earliest deadline at or before `now`, or None."""
        heap = self._heap
        while heap:
            due: float = heap[0]
            if due > now:
                break
            item: Timed = heappop(heap).item
            if item.due == due:
                item.due = NEVER
                return item
        return None

    def dismantle(self) -> Iterator[None]:
        """Lets go of its items one by one. Stale entries may be all that keeps them alive."""
        while self._heap:
            self._heap.pop()
            yield
