"""Shares `max_memory` among the pools of one instance."""

from typing import Final

# A pool may hold this many times what is still free, after Choudhury and Hahne's dynamic
# thresholds. So one that is alone gets eight ninths, and a flooded one leaves room for others.
_SHARE_OF_FREE: Final = 8


class MemoryBudget:
    """In bytes, as each partition last reported them, and what it has taken in since."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self._by_partition: dict[int, int] = {}

    def report(self, partition: int, size: int) -> None:
        self.add(partition, size - self._by_partition.get(partition, 0))

    def add(self, partition: int, size: int) -> None:
        self.used += size
        self._by_partition[partition] = self._by_partition.get(partition, 0) + size

    def is_full_for(self, pool_size: int) -> bool:
        return pool_size // _SHARE_OF_FREE >= self.limit - self.used
