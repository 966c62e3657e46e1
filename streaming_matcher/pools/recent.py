"""Ids that are remembered for a while."""

from collections import deque
from typing import Final

from mypy_extensions import i64

from streaming_matcher.model.sizes import text_bytes
from streaming_matcher.pools.large_dict import large_dict
from streaming_matcher.timers.deadlines import NEVER

_BATCHES_PER_WINDOW: Final = 64  # By judgement: an id is then freed under 2% of the window late.
# By judgement: it keeps a changelog record, or a turn of freeing, small.
_MOST_IN_A_BATCH: Final = 500
_SHARDS: Final = 16  # By judgement: one dictionary of millions stops the process as it grows.
_BYTES_AN_ID: Final = 130  # measured, without its characters


class IdBatch:
    """Ids that were added at about one time, and are freed together."""

    __slots__ = ("bytes", "first_time", "ids", "last_time")

    def __init__(self, time: float) -> None:
        self.first_time = self.last_time = time
        self.ids: list[str] = []
        self.bytes = 0


class RecentIds:
    """Look-ups are exact. An id takes room once, however often it is added."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.count = 0
        self.bytes = 0
        self.batches: deque[IdBatch] = deque()
        self._open = IdBatch(-NEVER)
        self._times: list[dict[str, float]] = [large_dict() for _ in range(_SHARDS)]

    def has(self, id: str, now: float) -> bool:
        times = self._times[_shard_of(id)]
        return id in times and now < times[id] + self.window

    def add(self, id: str, now: float) -> bool:
        """Returns False for a repeat that moves its time too little to be worth storing."""
        times = self._times[_shard_of(id)]
        count = len(times)
        earlier = times.setdefault(id, now)
        if len(times) == count:
            times[id] = now
            span = self.window / _BATCHES_PER_WINDOW
            return not span or now - now % span > earlier
        self.count += 1
        if self._put_in_a_batch(id, now) and self.free_a_batch(now):
            self.free_a_batch(now)  # two for each new one, so that a burst's ids go in the end
        return True

    def discard(self, id: str) -> None:
        self._times[_shard_of(id)][id] = -NEVER

    def free_a_batch(self, now: float) -> bool:
        """Returns whether one had expired."""
        if not self.batches or now < self.batches[0].last_time + self.window:
            return False
        batch = self.batches.popleft()
        if batch is self._open:
            self._open = IdBatch(-NEVER)
        self.bytes -= batch.bytes
        for id in batch.ids:
            times = self._times[_shard_of(id)]
            if now < times[id] + self.window:  # it has been added again since
                self._put_in_a_batch(id, now)
                continue
            del times[id]
            self.count -= 1
            if not times:  # a dictionary never shrinks
                self._times[_shard_of(id)] = large_dict()
        return True

    def share_with(self, other: "RecentIds") -> None:
        """Shares `other`'s table, so that one look-up finds the ids of both. Each frees its own."""
        before, self._times = self._times, other._times
        for batch in self.batches if before is not self._times else ():
            ids, batch.ids = batch.ids, []
            for id in ids:
                shard = _shard_of(id)
                time = before[shard].pop(id)
                if id in self._times[shard]:
                    self.count -= 1
                else:
                    batch.ids.append(id)
                self._times[shard][id] = max(time, self._times[shard].get(id, time))

    def _put_in_a_batch(self, id: str, now: float) -> bool:
        """Returns whether it has begun a new batch."""
        is_late = now > self._open.first_time + self.window / _BATCHES_PER_WINDOW
        is_new = is_late or len(self._open.ids) == _MOST_IN_A_BATCH
        if is_new:
            self._open = IdBatch(now)
            self.batches.append(self._open)
        self._open.ids.append(id)
        self._open.last_time = now
        size = _BYTES_AN_ID + text_bytes(id)
        self._open.bytes += size
        self.bytes += size
        return is_new


def _shard_of(id: str) -> int:
    """Goes by the hash's high bits. A dictionary goes by the low ones, which must stay spread."""
    bits: i64 = hash(id)  # compiled, an `int` this large would be an object at each step
    return int(bits >> 48) & _SHARDS - 1
