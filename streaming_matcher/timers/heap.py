"""A binary heap whose keys lie in an array, so that ordering them touches no object."""

from collections.abc import Callable
from typing import Any, Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

_SPARE: Final = 64  # Entries. By judgement: a short heap is not worth compacting.


@final
class Heap:
    """An entry cannot be removed, but can go stale, which `is_current(item, key)` tells.

    The heap drops stale entries now and then, so `first` and `pop` may still return one.
    """

    def __init__(self, is_current: Callable[[Any, float], bool]) -> None:
        self.size: i64 = 0
        self._is_current = is_current
        self._keys = vec[float]()
        self._slots = vec[i32]()  # where each key's item is; those past `size` are free
        self._items: list[Any] = []
        self._compact_at: i64 = _SPARE

    def least(self) -> float:
        return self._keys[0]

    def first(self) -> Any:
        return self._items[self._slots[0]]

    def push(self, key: float, item: object) -> None:
        at = self.size
        if at == len(self._keys):
            self._keys, self._slots = append(self._keys, key), append(self._slots, i32(at))
            self._items.append(item)
        else:
            self._items[self._slots[at]] = item
        self.size = at + 1
        self._rise(key, self._slots[at], at, 0)
        if self.size > self._compact_at:
            self._compact()

    def pop(self) -> Any:
        slots, last = self._slots, self.size - 1
        freed, moved = slots[0], slots[last]
        item, self._items[freed] = self._items[freed], None
        self.size, slots[last] = last, freed
        if last:
            self._sink(self._keys[last], moved, 0)
        if len(slots) > 4 * last + _SPARE:
            self._shrink()
        return item

    def take_all(self) -> list[Any]:
        """Empties it. The items come in no order, with None for each free slot."""
        items = self._items
        self._keys, self._slots, self._items, self.size = vec[float](), vec[i32](), [], 0
        return items

    def _rise(self, key: float, slot: i32, at: i64, top: i64) -> None:
        keys, slots = self._keys, self._slots
        while at > top:
            parent = (at - 1) >> 1
            if key >= keys[parent]:
                break
            keys[at], slots[at], at = keys[parent], slots[parent], parent
        keys[at], slots[at] = key, slot

    def _sink(self, key: float, slot: i32, top: i64) -> None:
        """To the bottom and then back up, which takes half the comparisons."""
        keys, slots, last, at = self._keys, self._slots, self.size - 1, top
        while (child := 2 * at + 1) <= last:
            if child < last:
                child += i64(keys[child] >= keys[child + 1])
            keys[at], slots[at], at = keys[child], slots[child], child
        self._rise(key, slot, at, top)

    def _shrink(self) -> None:
        """Gives a burst's room back. Entries with equal keys stay in their order."""
        size = int(self.size)
        self._items = [self._items[slot] for slot in self._slots[:size]]
        self._keys, self._slots = self._keys[:size], vec[i32](range(size))

    def _compact(self) -> None:
        keys, slots, items = vec[float](), vec[i32](), list[Any]()
        for at in range(self.size):
            key, item = self._keys[at], self._items[self._slots[at]]
            if self._is_current(item, key):
                keys, slots = append(keys, key), append(slots, i32(len(items)))
                items.append(item)
        self._keys, self._slots, self._items, self.size = keys, slots, items, len(keys)
        for at in range(self.size // 2 - 1, -1, -1):
            self._sink(keys[at], slots[at], at)
        self._compact_at = 2 * self.size + _SPARE
