"""A number in a heap, and the item that it ranks. It stands apart: mypyc cannot subclass float."""

from typing import Any


class HeapKey(float):
    """In a long queue, ordering these touches half as many objects as pairs would."""

    __slots__ = ("item",)
    item: Any
