"""How many bytes a transaction may have, so that no retry repeats one that was too large."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from streaming_matcher.kafka.cluster import TROUBLE, Cluster

_MOST = 8 * 2**20
_LEAST = 16 * 2**10  # one step is always taken, whatever it writes
# Shares of a commit's time-out. They leave much room, as a quota holds a client back in spurts.
_SLOW, _QUICK = 0.2, 0.05


class CommitSize:
    def __init__(self) -> None:
        self.limit = _MOST

    @asynccontextmanager
    async def committing(self, cluster: Cluster, size: int) -> AsyncIterator[None]:
        """Bounds a commit of about so many bytes in time, and learns from how it goes."""
        started = time.monotonic()
        try:
            async with cluster.step("committing"):
                yield
        except TROUBLE:
            self._shrink(size, 4)
            raise
        share = (time.monotonic() - started) / cluster.timeout
        if share > _SLOW:
            self._shrink(size, 2)
        elif size >= self.limit / 2:  # slowly on a cluster where no commit is quick
            self.limit = min(_MOST, int(self.limit * (2 if share < _QUICK else 1.1)))

    def _shrink(self, size: int, times: int) -> None:
        if size > _LEAST:
            self.limit = max(_LEAST, min(self.limit, size) // times)
