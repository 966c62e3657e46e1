"""Writes to the requests topic, and says so only once Kafka has the record."""

import asyncio
import time
from collections import deque
from typing import Final

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.links import PATIENCE, Link, explain
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.kafka.workarounds import network_of
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.monitoring.histogram import DELAY_BOUNDS, Histogram
from streaming_matcher.service.routes import partition_for

_CHECK_INTERVAL: Final = 0.1  # seconds


class Sender:
    """A pool's records all go to its home, so that a question follows every gateway's requests."""

    def __init__(self, cluster: Cluster) -> None:
        self._topic = cluster.settings.requests_topic
        self.link = Link(f"write to {self._topic}")
        self.homes = 0
        self.seconds = Histogram(DELAY_BOUNDS)
        self._cluster = cluster
        self._producer: AIOKafkaProducer | None = None
        self._checks = 0  # its measure of time, so that a busy process does not blame Kafka
        self._unconfirmed: deque[tuple[int, asyncio.Future[object]]] = deque()

    async def run(self) -> None:
        await self.link.keep(self._produce)

    async def send(self, pool: str, value: bytes, headers: Headers = ()) -> None:
        """After a Problem, Kafka may have the record or not."""
        self.link.check()
        producer, key, started = self._producer, pool.encode(), time.monotonic()
        assert producer is not None
        home = partition_for(key, self.homes)
        try:
            async with asyncio.timeout(PATIENCE):
                while home not in await producer.partitions_for(self._topic):  # it has grown
                    await network_of(producer).force_metadata_update()
                    self.link.check()
                written = await producer.send(self._topic, value, key, home, None, [*headers])
                self._unconfirmed.append((self._checks, written))
                await asyncio.shield(written)
        except MessageSizeTooLargeError:
            message = f"the record is over the max.message.bytes of the topic {self._topic}"
            raise Problem(413, "too_large", message) from None
        except TROUBLE as error:
            message = f"Kafka has not confirmed the record, so send it again: {explain(error)}"
            raise Problem(503, "kafka_unavailable", message) from None
        self.seconds.observe(time.monotonic() - started)

    async def _produce(self) -> None:
        async with self._cluster.producer(max_batch_size=MAX_RECORD_BYTES) as self._producer:
            try:
                async with self._cluster.step(f"looking for {self._topic}"):
                    await self._producer.partitions_for(self._topic)
                self._unconfirmed.clear()
                self.link.is_working()
                while True:
                    await asyncio.sleep(_CHECK_INTERVAL)
                    self._check_confirmations()
            except TROUBLE as error:
                self.link.has_failed(error)  # now, as closing takes a moment

    def _check_confirmations(self) -> None:
        """A late record goes with its producer, which would send it even after `dedupe_window`."""
        self._checks += 1
        while self._unconfirmed and self._unconfirmed[0][1].done():
            if error := self._unconfirmed.popleft()[1].exception():
                raise error if isinstance(error, TROUBLE) else KafkaError(repr(error))
        if (
            self._unconfirmed
            and (self._checks - self._unconfirmed[0][0]) * _CHECK_INTERVAL > PATIENCE
        ):
            raise TimeoutError(f"a record was not confirmed within {PATIENCE:g} s")
