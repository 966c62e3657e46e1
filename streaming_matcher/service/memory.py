"""Shares `max_memory` among the pools of one instance."""

from typing import Final

# A pool may hold this many times what is still free, after Choudhury and Hahne's dynamic
# thresholds. So one that is alone gets eight ninths, and a flooded one leaves room for others.
_SHARE_OF_FREE: Final = 8


class MemoryBudget:
    """The instance's limit and what its partitions use, in bytes."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self._accounts: dict[int, Account] = {}

    def account_of(self, partition: int) -> "Account":
        return self._accounts.setdefault(partition, Account(self))


class Account:
    """One partition's part: what it last reported, and what it has taken in since."""

    def __init__(self, budget: MemoryBudget) -> None:
        self._budget = budget
        self._used = 0

    def report(self, size: int) -> None:
        self.add(size - self._used)

    def add(self, size: int) -> None:
        self._used += size
        self._budget.used += size

    def is_full_for(self, pool_size: int) -> bool:
        return pool_size // _SHARE_OF_FREE >= self._budget.limit - self._budget.used
