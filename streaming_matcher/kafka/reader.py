"""Reads the committed records of one partition.

Each reader has a consumer to itself. On a shared one, the long poll of a silent partition would
hold up the next fetch of a busy one.
"""

import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from streaming_matcher.kafka.cluster import Cluster

log = logging.getLogger(__name__)

_LONG_POLL = 5.0
_CLOCK_SLACK = 30.0
# A fetch is a megabyte on the wire, but compression can hide far more in it.
_MOST_RECORDS = 50_000
_MOST_BYTES = 16 * 2**20
_RECORDS_A_TAKE = 128


@dataclass(frozen=True)
class Fetch:
    source: TopicPartition
    records: list[Any]
    next_offset: int
    lost: int = 0  # offsets that retention removed before they were read
    has_more: bool = False  # whether committed records were already waiting behind these
    written_after: float = 0.0  # a Unix time at which the log did not have these yet, if known


async def log_bounds(
    cluster: Cluster, partitions: list[TopicPartition]
) -> dict[TopicPartition, range]:
    """The offsets that each partition holds, those of open transactions too."""
    async with cluster.consumer() as consumer, cluster.step("looking up offsets"):
        starts = await consumer.beginning_offsets(partitions)
        ends = await consumer.end_offsets(partitions)
    return {partition: range(starts[partition], ends[partition]) for partition in partitions}


class Reader:
    def __init__(
        self,
        cluster: Cluster,
        consumer: AIOKafkaConsumer,
        source: TopicPartition,
        start: int,
        valid_at: float,
    ) -> None:
        """`valid_at` is the last Unix time at which `start` was known to be in the log."""
        self.source = source
        self.name = f"{source.topic}[{source.partition}]"
        self._cluster = cluster
        self._consumer = consumer
        self._valid_at = valid_at
        self._heard_at = time.monotonic()
        self._at_end_at = 0.0  # the last Unix time at which there was nothing more to read
        self.position = start
        consumer.assign([source])
        consumer.seek(source, start)

    def lag(self) -> int:
        return max(0, int(self._consumer.last_stable_offset(self.source) or 0) - self.position)

    def is_held_up(self) -> bool:
        """Whether an open transaction stands between this reader and later records."""
        stable = self._consumer.last_stable_offset(self.source)
        return bool(self.position == stable and stable < self._consumer.highwater(self.source))

    async def read(self, patience: float = _LONG_POLL) -> Fetch:
        """All that one fetch brings. Transaction markers move `next_offset` but give no records."""
        records: list[Any] = []
        size = 0
        try:
            while len(records) < _MOST_RECORDS and size < _MOST_BYTES:
                taken = await self._consumer.getmany(
                    timeout_ms=0 if records else 1000 * patience, max_records=_RECORDS_A_TAKE
                )
                more = taken.get(self.source, ())
                records += more
                if len(more) < _RECORDS_A_TAKE:
                    break
                size += sum([len(record.value or b"") for record in more])
        except OffsetOutOfRangeError:
            if not records:  # or it comes up again at the next read
                return await self._find_place()
        self._check_for_life(bool(records))
        self.position = await self._consumer.position(self.source)
        has_more, written_after = self.lag() > 0, self._at_end_at
        if not has_more:
            self._at_end_at = self._valid_at
        return Fetch(self.source, records, self.position, 0, has_more, written_after)

    def _check_for_life(self, has_records: bool) -> None:
        """To its caller, a consumer whose fetches all fail looks like one on a silent topic."""
        fetched_at = (self._consumer.last_poll_timestamp(self.source) or 0) / 1000
        if has_records or fetched_at not in (0, self._valid_at):
            self._valid_at, self._heard_at = fetched_at, time.monotonic()
        elif time.monotonic() - self._heard_at > _LONG_POLL + self._cluster.timeout:
            raise TimeoutError(f"no fetch from {self.name} succeeds")

    async def _find_place(self) -> Fetch:
        held = (await log_bounds(self._cluster, [self.source]))[self.source]
        lost = max(0, held.start - self.position)
        if lost:
            log.error("%s: %d offsets were lost to retention", self.name, lost)
            self.position = held.start
        elif self.position > held.stop:
            # It was cut short, or made anew. Older records have had outcomes, long since forgotten.
            since = {self.source: int(1000 * max(0, self._valid_at - _CLOCK_SLACK))}
            async with self._cluster.step("looking up offsets"):
                newer = (await self._consumer.offsets_for_times(since))[self.source]
            resume = newer.offset if newer else held.stop
            log.error("%s ends before offset %d; resuming at %d", self.name, self.position, resume)
            self.position = resume
        self._consumer.seek(self.source, self.position)
        return Fetch(self.source, [], self.position, lost)


@asynccontextmanager
async def open_reader(
    cluster: Cluster, source: TopicPartition, start: int, valid_at: float = 0
) -> AsyncIterator[Reader]:
    async with cluster.consumer(
        isolation_level="read_committed",
        auto_offset_reset="none",
        fetch_max_wait_ms=int(1000 * _LONG_POLL),
        consumer_timeout_ms=900,  # how long its fetcher sleeps, if it misses the end of a fetch
    ) as consumer:
        yield Reader(cluster, consumer, source, start, valid_at)
