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
from streaming_matcher.kafka.offsets import Offsets, log_bounds

log = logging.getLogger(__name__)

_LONG_POLL = 5.0
_MOST_RECORDS = 50_000  # a fetch is a megabyte on the wire, but compression can hide far more


@dataclass(frozen=True)
class Fetch:
    source: TopicPartition
    records: list[Any]
    next_offset: int
    lost: int = 0  # offsets that retention removed before they were read
    has_more: bool = False  # whether committed records were already waiting behind these
    written_after: float = 0.0  # a Unix time at which the log did not have these yet, if known


class Reader:
    def __init__(
        self,
        cluster: Cluster,
        consumer: AIOKafkaConsumer,
        source: TopicPartition,
        start: int,
    ) -> None:
        self.source = source
        self.name = f"{source.topic}[{source.partition}]"
        self._cluster = cluster
        self._consumer = consumer
        self._fetched_at = 0.0  # in Unix time
        self._heard_at = time.monotonic()
        self._at_end_at = 0.0  # the last Unix time at which there was nothing more to read
        self.position = start
        consumer.assign([source])
        consumer.seek(source, start)

    def go_back(self, offset: int) -> Fetch:
        """Returns a fetch of no records, which says whether any are waiting there."""
        has_more = offset < self.position or self.lag() > 0
        self._consumer.seek(self.source, offset)
        self.position, self._at_end_at = offset, 0.0
        return Fetch(self.source, [], offset, has_more=has_more)

    def lag(self) -> int:
        return max(0, int(self._consumer.last_stable_offset(self.source) or 0) - self.position)

    def is_held_up(self) -> bool:
        """Whether an open transaction stands between this reader and later records."""
        stable = self._consumer.last_stable_offset(self.source)
        return bool(self.position == stable and stable < self._consumer.highwater(self.source))

    async def read(self, patience: float = _LONG_POLL) -> Fetch:
        """All that one fetch brings. Transaction markers move `next_offset` but give no records."""
        try:
            taken = await self._consumer.getmany(
                timeout_ms=1000 * patience, max_records=_MOST_RECORDS
            )
        except OffsetOutOfRangeError:
            return await self._find_place()
        records = taken.get(self.source, [])
        self._check_for_life(bool(records))
        self.position = await self._consumer.position(self.source)
        has_more, written_after = self.lag() > 0, self._at_end_at
        if not has_more:
            self._at_end_at = self._fetched_at
        return Fetch(self.source, records, self.position, 0, has_more, written_after)

    def _check_for_life(self, has_records: bool) -> None:
        """To its caller, a consumer whose fetches all fail looks like one on a silent topic."""
        fetched_at = (self._consumer.last_poll_timestamp(self.source) or 0) / 1000
        if has_records or fetched_at not in (0, self._fetched_at):
            self._fetched_at, self._heard_at = fetched_at, time.monotonic()
        elif time.monotonic() - self._heard_at > _LONG_POLL + self._cluster.timeout:
            raise TimeoutError(f"no fetch from {self.name} succeeds")

    async def _find_place(self) -> Fetch:
        held = (await log_bounds(self._cluster, [self.source]))[self.source]
        if self.position > held.stop:  # whoever opens the next reader decides where it starts
            raise OffsetOutOfRangeError(f"{self.name} has been cut short, or made anew")
        lost = max(0, held.start - self.position)
        if lost:
            log.error("%s: %d offsets were lost to retention", self.name, lost)
            self.position = held.start
        self._consumer.seek(self.source, self.position)
        end = (await Offsets(self._cluster, self._consumer).bounds([self.source]))[self.source].stop
        return Fetch(self.source, [], self.position, lost, has_more=self.position < end)


@asynccontextmanager
async def open_reader(
    cluster: Cluster, source: TopicPartition, start: int
) -> AsyncIterator[Reader]:
    async with cluster.consumer(
        isolation_level="read_committed",
        auto_offset_reset="none",
        fetch_max_wait_ms=int(1000 * _LONG_POLL),
        consumer_timeout_ms=900,  # how long its fetcher sleeps, if it misses the end of a fetch
    ) as consumer:
        yield Reader(cluster, consumer, source, start)
