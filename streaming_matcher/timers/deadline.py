"""An entry of the queue in `queue.py`. It stands apart, as mypyc cannot subclass a float."""

from typing import Any


class Deadline(float):
    """In a long queue, ordering these touches half as many objects as pairs would."""

    __slots__ = ("item",)
    item: Any
