"""A dictionary for more strings than the processor's cache holds."""

from typing import Any


def large_dict() -> dict[str, Any]:
    """An empty dictionary that keeps its keys' hashes.

    CPython keeps none in one that has only ever had strings as keys. It then reads a key from
    memory at each collision, and all of them as it grows. Any other key ends that for good.
    """
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
