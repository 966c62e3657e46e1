"""Deadlines that are cheap to move or drop."""

import math
from collections.abc import Iterator
from typing import Final, Generic, TypeVar, final

from mypy_extensions import mypyc_attr

from streaming_matcher.timers.heap import Heap

NEVER: Final = math.inf  # only ever a time; any other infinity is `math.inf`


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


@final
class Timers(Generic[Item]):
    def __init__(self) -> None:
        self._heap = Heap(_is_current)

    def set(self, item: Item, due: float) -> None:
        item.due = due
        if due != NEVER:
            self._heap.push(due, item)

    def earliest(self) -> float:
        heap = self._heap
        while heap.size:
            if _is_current(heap.first(), heap.least()):
                return heap.least()
            heap.pop()
        return NEVER

    def pop_due(self, now: float) -> Item | None:
        """The item with the earliest deadline at or before `now`."""
        heap = self._heap
        while heap.size and (due := heap.least()) <= now:
            item: Item = heap.pop()
            if item.due == due:
                item.due = NEVER
                return item
        return None

    def dismantle(self) -> Iterator[None]:
        """Lets go of its items one by one. Stale entries may be all that keeps them alive."""
        items = self._heap.take_all()
        while items:
            items.pop()
            yield


def _is_current(item: Timed, due: float) -> bool:
    return item.due == due
