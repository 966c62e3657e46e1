"""Writes to the requests topic, and says so only once Kafka has the record."""

import asyncio
import time
from collections import deque
from typing import Any, Final

from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError
from msgspec import Struct

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.links import PATIENCE, Link
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.kafka.workarounds import network_of
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.monitoring.histogram import DELAY_BOUNDS, Histogram
from streaming_matcher.service.routes import partition_for

_NO_HEADERS: Final[Headers] = []  # aiokafka takes only a list


class _Letter(Struct, gc=False):
    """A record that Kafka has yet to confirm."""

    key: bytes
    value: bytes
    headers: Headers
    posted_at: float
    confirmed: "asyncio.Future[None]"  # cancelled if its caller has left


class Sender:
    """A pool's records all go to its home, so that a question follows every gateway's requests.

    After any failure the producer is closed, and its records go with it. It would otherwise try
    for ever, and a record that arrives after `dedupe_window` could be matched a second time.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._topic = cluster.settings.requests_topic
        self.link = Link(f"write to {self._topic}")
        self.homes = 0
        self.seconds = Histogram(DELAY_BOUNDS)
        self._cluster = cluster
        self._producer: AIOKafkaProducer = None
        self._queues: dict[int, deque[_Letter]] = {}  # of the partitions that are being written
        self._writers: set[asyncio.Task[None]] = set()
        self._failed: asyncio.Future[None]

    async def run(self) -> None:
        await self.link.keep(self._produce)

    def send(self, pool: str, value: bytes, headers: Headers = ()) -> "asyncio.Future[None]":
        """The future is done once Kafka has the record.

        If it fails with a Problem, Kafka may have the record or not.
        """
        self.link.check()
        key, confirmed = pool.encode(), asyncio.get_running_loop().create_future()
        home = partition_for(key, self.homes)
        if home not in self._queues:
            self._queues[home] = deque()
            self._writers.add(writer := asyncio.create_task(self._write_all(home)))
            writer.add_done_callback(self._writers.discard)
        letter = _Letter(key, value, headers or _NO_HEADERS, time.monotonic(), confirmed)
        self._queues[home].append(letter)
        return confirmed

    async def _produce(self) -> None:
        async with self._cluster.producer(max_batch_size=MAX_RECORD_BYTES) as self._producer:
            self._failed = asyncio.get_running_loop().create_future()
            self.link.note_success()
            try:
                await self._failed
            finally:
                for writer in self._writers:
                    writer.cancel()

    async def _write_all(self, home: int) -> None:
        """Empties one partition's queue. What comes while a batch is on its way makes the next."""
        queue, taken = self._queues[home], list[_Letter]()
        try:
            while queue:
                batch, taken = self._fill_a_batch(queue)
                async with asyncio.timeout(PATIENCE):
                    await self._write(batch, home)
                now = time.monotonic()
                for letter in taken:
                    self.seconds.observe(now - letter.posted_at)
                    if not letter.confirmed.done():
                        letter.confirmed.set_result(None)
        except Exception as error:
            if isinstance(error, MessageSizeTooLargeError):
                message = f"the record is over the max.message.bytes of the topic {self._topic}"
                _refuse(taken, Problem(413, "too_large", message))
            if isinstance(error, TROUBLE):
                self.link.note_failure(error)  # now, as closing the producer takes a moment
            if not self._failed.done():
                self._failed.set_exception(error)
        finally:
            del self._queues[home]
            _refuse([*taken, *queue], self._unconfirmed())

    def _fill_a_batch(self, queue: deque[_Letter]) -> tuple[Any, list[_Letter]]:
        batch, taken, too_old = self._producer.create_batch(), [], time.monotonic() - PATIENCE
        while queue:
            letter = queue[0]
            if letter.posted_at < too_old:
                _refuse([letter], self._unconfirmed())
            elif batch.append(
                timestamp=None, key=letter.key, value=letter.value, headers=letter.headers
            ):
                taken.append(letter)
            else:
                break
            queue.popleft()
        return batch, taken

    async def _write(self, batch: Any, home: int) -> None:
        if batch.record_count():
            while home not in await self._producer.partitions_for(self._topic):  # it has grown
                await network_of(self._producer).force_metadata_update()
            await (await self._producer.send_batch(batch, self._topic, partition=home))

    def _unconfirmed(self) -> Problem:
        cause = self.link.problem or "too many were ahead of it"
        message = f"Kafka has not confirmed the record, so send it again: {cause}"
        return Problem(503, "kafka_unavailable", message)


def _refuse(letters: list[_Letter], problem: Problem) -> None:
    for letter in letters:
        if not letter.confirmed.done():  # each has its own, or their tracebacks would pile up
            letter.confirmed.set_exception(Problem(problem.status, problem.cause, str(problem)))
