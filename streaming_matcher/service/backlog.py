"""The records that a partition has read and not yet taken in.

Each is first *seen*, which decodes it, and is taken in once all within reach behind it has been.
"""

from collections import deque
from typing import Any, Final

from aiokafka import TopicPartition
from mypy_extensions import mypyc_attr

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.model.dispatch import Message, ToGroup
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Origin, Trace
from streaming_matcher.service.routes import forwarded_origin, is_of_a_loan
from streaming_matcher.service.tracing import read_trace

# How far the look-ahead reaches: whichever comes first. docs/guarantees.md states both.
REACH_RECORDS: Final = 50_000
REACH_BYTES: Final = 16 * 2**20
_LONG: Final = 2_000  # records


@mypyc_attr(acyclic=True)
class Entry:
    """One record. What it says depends on the settings with which it was last seen."""

    __slots__ = (
        "end",
        "is_poison",
        "length",
        "loan_key",
        "message",
        "offset",
        "origin",
        "refusal",
        "start",
        "to_group",
        "trace",
        "unknown_fields",
    )

    def __init__(self, record: Any, start: int, partition: int, is_forwarded: bool) -> None:
        value: bytes | None = record.value
        self.length = 0 if value is None else len(value)
        self.start, self.end = start, start + self.length  # among its run's values
        self.offset: int = record.offset
        stamp: int = record.timestamp or 0
        origin: Origin = (partition, self.offset, stamp / 1000)
        self.origin = forwarded_origin(record.key, origin) if is_forwarded else origin
        headers = record.headers
        self.trace: Trace | None = read_trace(headers) if headers else None
        if self.trace is not None:
            self.length += len(self.trace[0]) + len(self.trace[1])
        self.message: Message | None = None
        self.unknown_fields = 0  # how many the message has
        # An entry with no message has one of these three.
        self.refusal: Refusal | None = None
        self.to_group: ToGroup | None = None
        self.loan_key: bytes | None = (
            record.key if is_forwarded and is_of_a_loan(record.key) else None
        )
        self.is_poison = False  # the mere sight of it has made a pool fail


class Run:
    """The records of one fetch."""

    def __init__(self, fetch: Fetch, is_forwarded: bool) -> None:
        self.source: TopicPartition = fetch.source
        self.is_forwarded = is_forwarded
        self.next_offset = fetch.next_offset
        self.lost = fetch.lost
        self.has_more = fetch.has_more
        self.written_after = 0.0 if is_forwarded else fetch.written_after
        partition: int = fetch.source.partition
        # One block, since freeing each value long after it was read would miss the cache each time.
        self._values = b"".join([record.value or b"" for record in fetch.records])
        self.entries: list[Entry] = []  # those not taken in, with the next one last
        self.length = start = 0
        for record in fetch.records:
            entry = Entry(record, start, partition, is_forwarded)
            self.entries.append(entry)
            self.length, start = self.length + entry.length, entry.end
        self.entries.reverse()
        self.count = self.unseen = len(self.entries)  # the unseen are the first so many

    def value_of(self, entry: Entry) -> bytes:
        return self._values[entry.start : entry.end]

    def position(self) -> int:
        """The offset of the first record that has not been taken in."""
        return self.entries[-1].offset if self.entries else self.next_offset


class Backlog:
    def __init__(self) -> None:
        self.to_see: deque[Run] = deque()
        self._runs: deque[Run] = deque()
        self._is_oldest_ripe = False
        self._has_more: dict[str, bool] = {}  # by topic
        self._records = 0
        self._bytes = 0

    def clear(self) -> None:
        """Frees the runs. The backlog is of no use afterwards."""
        self.to_see.clear()
        self._runs.clear()

    def is_empty(self) -> bool:
        return not self._runs

    def is_long(self) -> bool:
        """Whether the partition is behind, so that throughput counts for more than delay."""
        return self._records > _LONG

    def has_room(self) -> bool:
        return not self.to_see and not self._is_out_of_reach()

    def add(self, run: Run) -> None:
        self._runs.append(run)
        self.to_see.append(run)
        self._has_more[run.source.topic] = run.has_more
        self._records += run.count
        self._bytes += run.length

    def ripe(self) -> Run | None:
        """The oldest run, once all within reach behind it has been read."""
        if self._runs and not self._is_oldest_ripe:
            self._is_oldest_ripe = self._is_out_of_reach() or not any(self._has_more.values())
        return self._runs[0] if self._is_oldest_ripe else None

    def drop_oldest(self) -> None:
        run = self._runs.popleft()
        self._is_oldest_ripe = False
        self._records -= run.count
        self._bytes -= run.length

    def see_again(self) -> None:
        for run in self._runs:
            run.unseen = len(run.entries)
        self.to_see = deque(self._runs)

    def _is_out_of_reach(self) -> bool:
        """Whether the next record to be read would be out of the oldest run's reach."""
        if not self._runs:
            return False
        oldest = self._runs[0]
        records, length = self._records - oldest.count, self._bytes - oldest.length
        return records >= REACH_RECORDS or length >= REACH_BYTES
