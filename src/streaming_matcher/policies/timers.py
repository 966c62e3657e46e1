"""A queue of deadlines that are cheap to move or drop."""

import math
from heapq import heapify, heappop, heappush
from typing import Any, Final

NEVER: Final = math.inf


class Timed:
    """Has at most one deadline. Setting `due` to NEVER drops it."""

    __slots__ = ("due",)

    def __init__(self) -> None:
        self.due = NEVER

    def __lt__(self, other: "Timed") -> bool:
        return False  # equal deadlines may fire in either order


class Timers:
    def __init__(self) -> None:
        self._heap: list[Any] = []  # (due, item); stale once the item's `due` differs
        self._sweep_at = 64

    def set(self, item: Timed, due: float) -> None:
        item.due = due
        if due == NEVER:
            return
        heappush(self._heap, (due, item))
        if len(self._heap) > self._sweep_at:
            self._heap = [entry for entry in self._heap if entry[1].due == entry[0]]
            heapify(self._heap)
            self._sweep_at = 2 * len(self._heap) + 64

    def earliest(self) -> float:
        heap = self._heap
        while heap:
            due: float = heap[0][0]
            item: Timed = heap[0][1]
            if item.due == due:
                return due
            heappop(heap)
        return NEVER

    def pop_due(self, now: float) -> Any:
        """The item with the earliest deadline at or before `now`, or None."""
        heap = self._heap
        while heap:
            due: float = heap[0][0]
            if due > now:
                break
            item: Timed = heappop(heap)[1]
            if item.due == due:
                item.due = NEVER
                return item
        return None
