"""Reads from any place of the events topic, for what is no longer in memory."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, Final

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.links import PATIENCE, explain
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.kafka.topic_ids import partition_counts
from streaming_matcher.kafka.workarounds import network_of

_FETCH_BYTES: Final = 2**15


class Archive:
    """Its callers share one consumer, in turn. It is opened when it is first needed."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topic = cluster.settings.events_topic
        self._turn = asyncio.Lock()
        self._opened = AsyncExitStack()
        self._consumer: AIOKafkaConsumer | None = None

    async def read(self, partition: int, start: int, most_records: int) -> tuple[list[Any], int]:
        """Returns the records of one fetch, and the offset to go on from. Raises Problem.

        The partition must have a committed record at `start` or later, or this times out.
        """
        source = TopicPartition(self._topic, partition)
        async with self._borrowed() as consumer:
            if source not in consumer.assignment():
                consumer.assign([source])
            consumer.seek(source, start)
            consumer.resume(source)
            try:
                while not (
                    fetched := await consumer.getmany(timeout_ms=1000, max_records=most_records)
                ):
                    pass
                return list(fetched[source]), await consumer.position(source)
            except OffsetOutOfRangeError:
                message = f"{self._topic} no longer has the events from that time"
                raise Problem(410, "gone", message) from None
            finally:
                consumer.pause(source)  # or it would fetch ahead

    async def bounds(self) -> list[range]:
        """The committed offsets that each partition has. Raises Problem."""
        async with self._borrowed() as consumer:
            counts = await partition_counts(network_of(consumer), [self._topic])
            sources = [TopicPartition(self._topic, n) for n in range(counts.get(self._topic, 0))]
            return list((await Offsets(self._cluster, consumer).bounds(sources)).values())

    async def close(self) -> None:
        self._consumer = None
        await self._opened.aclose()

    @asynccontextmanager
    async def _borrowed(self) -> AsyncIterator[AIOKafkaConsumer]:
        has_turn = False
        try:
            async with asyncio.timeout(PATIENCE):
                has_turn = await self._turn.acquire()
            async with asyncio.timeout(PATIENCE):
                self._consumer = self._consumer or await self._open()
                yield self._consumer
        except TROUBLE as error:
            if has_turn:
                await self.close()
            message = f"cannot read earlier events from {self._topic}: {explain(error)}"
            raise Problem(503, "kafka_unavailable", message) from None
        finally:
            if has_turn:
                self._turn.release()

    async def _open(self) -> AIOKafkaConsumer:
        return await self._opened.enter_async_context(
            self._cluster.consumer(
                isolation_level="read_committed",
                auto_offset_reset="none",
                fetch_max_wait_ms=20,
                max_partition_fetch_bytes=_FETCH_BYTES,
            )
        )
