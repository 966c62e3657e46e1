"""Reads the committed records of one partition.

Each reader has a consumer to itself. On a shared one, the long poll of a silent partition would
hold up the next fetch of a busy one.
"""

import logging
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import Offsets, log_bounds

log = logging.getLogger(__name__)

OPEN_TRANSACTION_ADVICE = (
    'If this lasts, see "A transaction that stays open" in docs/troubleshooting.md.'
)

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
        self._silent_for = 0.0  # seconds of reading in vain
        self._at_end_at = 0.0  # the last Unix time at which there was nothing more to read
        self.position = start
        consumer.assign([source])
        consumer.seek(source, start)

    def end(self) -> int:
        """The last known end of the partition, with the records that an open transaction holds."""
        return max(self.position, self._consumer.highwater(self.source) or 0)

    def hindrance(self) -> str | None:
        """A message, if an open transaction stands between this reader and later records."""
        if not self.position == self._consumer.last_stable_offset(self.source) != self.end():
            return None
        return (
            f"{self.name} is held up by a transaction that is open at offset {self.position}. "
            + OPEN_TRANSACTION_ADVICE
        )

    async def read(self, timeout: float = 1.0) -> Fetch:
        """All that one fetch brings. Transaction markers move `next_offset` but give no records."""
        try:
            taken = await self._consumer.getmany(
                timeout_ms=1000 * timeout, max_records=_MOST_RECORDS
            )
        except OffsetOutOfRangeError:
            return await self._find_place()
        records = list(taken.get(self.source, ()))
        self._check_for_life(self.source in taken, timeout)
        self.position = await self._consumer.position(self.source)
        stable = self._consumer.last_stable_offset(self.source) or 0
        has_more, written_after = self.position < stable, self._at_end_at
        if not has_more:
            self._at_end_at = self._fetched_at
        return Fetch(self.source, records, self.position, 0, has_more, written_after)

    def _check_for_life(self, has_news: bool, timeout: float) -> None:
        """To its caller, a consumer whose fetches all fail looks like one on a silent topic.

        Only the time spent reading counts, so a pause of this process is not blamed on Kafka.
        """
        fetched_at = (self._consumer.last_poll_timestamp(self.source) or 0) / 1000
        if has_news or fetched_at not in (0, self._fetched_at):
            self._fetched_at, self._silent_for = fetched_at, 0.0
            return
        self._silent_for += timeout
        if self._silent_for >= _LONG_POLL + self._cluster.timeout:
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


async def read_range(
    cluster: Cluster, source: TopicPartition, offsets: range
) -> AsyncGenerator[Fetch]:
    if not offsets:
        return
    async with open_reader(cluster, source, offsets.start) as reader:
        while (position := reader.position) < offsets.stop:
            async with cluster.step(f"reading {reader.name}"):
                while (fetch := await reader.read()).next_offset == position:
                    pass
            yield replace(fetch, records=[r for r in fetch.records if r.offset < offsets.stop])
