"""Gives memory back, without the long pauses of Python's collector.

A full collection stops the process for as long as its heap is large. So pools are taken apart in
steps, and the collector is left the little that remains, at a time when that is quick.
"""

import asyncio
import ctypes
import gc
import sys
import time
from collections import deque
from collections.abc import Iterator

from streaming_matcher.turns import in_turns

_YOUNG_INTERVAL = 0.1
_YOUNG_SHARE = 0.01  # of the time, at the most
_INTERVAL = 1.0
_FULL_INTERVAL = 600.0
_QUICK_BLOCKS = 400_000  # so many allocations take some 30 ms to look through
_MOST_OWED = 200  # disposals, each of which may have left some buffers of Kafka's clients


class Janitor:
    def __init__(self) -> None:
        self._jobs: deque[Iterator[None]] = deque()
        self._owed = 0
        self._young_due = 0.0

    def dispose(self, steps: Iterator[None]) -> None:
        self._jobs.append(steps)

    def hurry(self) -> None:
        """Asks for a young collection now. What is being made will last, so waiting costs more."""
        self._young_due = 0.0

    async def run(self) -> None:
        gc.freeze()  # all that was imported
        gc.set_threshold(90_000, 0, 10**6)
        await asyncio.gather(self._age_the_young(), self._clean_up())

    async def _age_the_young(self) -> None:
        """The collector counts only net growth, so what comes as fast as other things go, such as
        a long queue that turns over, would all be young at its next run."""
        while True:
            await asyncio.sleep(_YOUNG_INTERVAL)
            if self._jobs or time.monotonic() > self._young_due:
                started = time.monotonic()
                gc.collect(1)
                self._young_due = started + (time.monotonic() - started) / _YOUNG_SHARE

    async def _clean_up(self) -> None:
        baseline, due = sys.getallocatedblocks(), time.monotonic() + _FULL_INTERVAL
        while True:
            await asyncio.sleep(_INTERVAL)
            if not self._jobs and time.monotonic() < due:
                continue
            while self._jobs:
                await in_turns(self._jobs[0])
                self._jobs.popleft()
                self._owed += 1
            if self._owed > _MOST_OWED or sys.getallocatedblocks() - baseline < _QUICK_BLOCKS:
                gc.collect()
                self._owed = 0
            await asyncio.to_thread(_trim)
            due = time.monotonic() + _FULL_INTERVAL


def _trim() -> None:
    """glibc keeps what was freed in the middle of its heap, unless it is asked."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
