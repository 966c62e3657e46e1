"""Deadlines that are cheap to move or drop."""

import math
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import Any, Final, Generic, TypeVar

from mypy_extensions import mypyc_attr

from streaming_matcher.timers.heap_key import HeapKey

NEVER: Final = math.inf  # only ever a time; any other infinity is `math.inf`
SPARE_ENTRIES: Final = 64  # by judgement: a short heap is not worth compacting


def after(now: float, pause: float) -> float:
    """Later than `now`, however short the pause, or a timer that sets itself would never end."""
    time = now + pause
    return time if time > now else math.nextafter(now, NEVER)


@mypyc_attr(acyclic=True)
class Timed:
    """Has at most one deadline, on the clock of its `Timers`. Setting `due` to NEVER drops it."""

    __slots__ = ("due",)

    def __init__(self) -> None:
        self.due = NEVER


Item = TypeVar("Item", bound=Timed)


class Timers(Generic[Item]):
    def __init__(self) -> None:
        self._heap: list[Any] = []  # of entries; one is stale once its item's `due` differs
        self._compact_at = SPARE_ENTRIES

    def set(self, item: Item, due: float) -> None:
        item.due = due
        if due == NEVER:
            return
        entry = HeapKey(due)
        entry.item = item
        heappush(self._heap, entry)
        if len(self._heap) > self._compact_at:
            self._heap = [each for each in self._heap if each.item.due == each]
            heapify(self._heap)
            self._compact_at = 2 * len(self._heap) + SPARE_ENTRIES

    def earliest(self) -> float:
        heap = self._heap
        while heap:
            due: float = heap[0]
            item: Item = heap[0].item
            if item.due == due:
                return item.due
            heappop(heap)
        return NEVER

    def pop_due(self, now: float) -> Item | None:
        """The item with the earliest deadline at or before `now`."""
        heap = self._heap
        while heap:
            due: float = heap[0]
            if due > now:
                break
            item: Item = heappop(heap).item
            if item.due == due:
                item.due = NEVER
                return item
        return None

    def dismantle(self) -> Iterator[None]:
        """Lets go of its items one by one. Stale entries may be all that keeps them alive."""
        while self._heap:
            self._heap.pop()
            yield
