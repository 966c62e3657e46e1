"""Ids that are remembered for a while."""

from collections import deque

_BATCHES_PER_WINDOW = 64


class RecentIds:
    """Look-ups are exact. Memory is freed in batches, at most a 64th of the window late."""

    def __init__(self, window: float) -> None:
        self._window = window
        self.until: dict[str, float] = {}
        self._batches: deque[tuple[float, list[str]]] = deque()
        self._open_batch: list[str] = []
        self._open_until = float("-inf")

    def has(self, id: str, now: float) -> bool:
        return id in self.until and now < self.until[id]

    def add(self, id: str, now: float) -> None:
        if now >= self._open_until:
            self.expire(now)
            self._open_batch = []
            self._open_until = now + self._window / _BATCHES_PER_WINDOW
            self._batches.append((self._open_until + self._window, self._open_batch))
        self.until[id] = now + self._window
        self._open_batch.append(id)

    def expire(self, now: float) -> None:
        while self._batches and self._batches[0][0] <= now:
            for id in self._batches.popleft()[1]:
                if self.until.get(id, now + 1) <= now:  # it may have been added again since
                    del self.until[id]
