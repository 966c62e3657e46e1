"""The clients behind `send` and `tail`, and what other commands' clients share with them."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import aclosing, asynccontextmanager

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import TROUBLE, Cluster, denial, describe
from streaming_matcher.kafka.offsets import Offsets, committed_offsets
from streaming_matcher.kafka.topic_ids import is_hidden
from streaming_matcher.kafka.workarounds import network_of
from streaming_matcher.service.topics import (
    EVENTS_CONFIG,
    REQUESTS_CONFIG,
    ensure_topic,
    retention_of,
)

log = logging.getLogger(__name__)

Outgoing = tuple[float, bytes | None, Callable[[float], bytes]]  # delay, key, value given the time

_MOST_IN_FLIGHT = 2_000


async def send_paced(cluster: Cluster, records: Iterable[Outgoing]) -> None:
    """Produces each record once its delay since the start has passed."""
    topic = cluster.settings.requests_topic
    async with (
        _topic(cluster, topic, REQUESTS_CONFIG),
        cluster.producer(max_batch_size=262_144, linger_ms=1) as producer,
    ):
        in_flight: list[asyncio.Future[object]] = []

        async def settle() -> None:
            async with cluster.step("sending", timeouts=3):
                await asyncio.gather(*in_flight)
            in_flight.clear()

        start = time.monotonic()
        for delay, key, value in records:
            if (early := start + delay - time.monotonic()) > 0:
                await asyncio.sleep(early)
            in_flight.append(await producer.send(topic, value(time.time()), key))
            if len(in_flight) >= _MOST_IN_FLIGHT or (early > 0 and in_flight[0].done()):
                await settle()
        await settle()


async def tail_events(cluster: Cluster, from_beginning: bool) -> AsyncGenerator[list[bytes]]:
    topic = cluster.settings.events_topic
    async with _topic(cluster, topic, EVENTS_CONFIG) as count:
        async with committed_offsets(cluster) as offsets:
            held = await offsets.bounds([TopicPartition(topic, n) for n in range(count)])
        positions = {each: at.start if from_beginning else at.stop for each, at in held.items()}
        said = ""
        while True:
            try:
                async with aclosing(_read_from(cluster, positions)) as fetches:
                    async for events in fetches:
                        said = ""
                        yield events
            except TROUBLE as error:
                if denied := denial(error):
                    raise denied from None
                if (problem := describe(error)) != said:
                    log.warning("looking for Kafka again: %s", problem)
                    said = problem
                await asyncio.sleep(1)


async def _read_from(
    cluster: Cluster, positions: dict[TopicPartition, int]
) -> AsyncGenerator[list[bytes]]:
    """Moves the positions along. It raises where the brokers that it knows no longer answer."""
    async with cluster.consumer(
        isolation_level="read_committed", auto_offset_reset="earliest"
    ) as consumer:
        consumer.assign(list(positions))
        for partition, offset in positions.items():
            consumer.seek(partition, offset)
        while True:
            fetched = await consumer.getmany(timeout_ms=1000, max_records=5000)
            positions |= {partition: await consumer.position(partition) for partition in fetched}
            if not fetched:
                await Offsets(cluster, consumer).topic_ids([cluster.settings.events_topic])
            yield [record.value for batch in fetched.values() for record in batch if record.value]


async def prepare_client_topics(cluster: Cluster) -> float:
    """Makes sure of the two that clients use. Returns for how many seconds events are kept."""
    requests, events = cluster.settings.requests_topic, cluster.settings.events_topic
    async with (
        _topic(cluster, requests, REQUESTS_CONFIG),
        _topic(cluster, events, EVENTS_CONFIG),
        cluster.admin() as admin,
        cluster.step(f"looking at {events}"),
    ):
        if await is_hidden(network_of(admin), forward := cluster.settings.forward_topic):
            log.warning(
                "the ACL Describe on the topic %s is missing. Once %s has been given more "
                "partitions, a GET may then miss a request that has just been sent.",
                forward,
                requests,
            )
        return await retention_of(admin, events)


@asynccontextmanager
async def existing_topics(cluster: Cluster, *names: str) -> AsyncIterator[None]:
    """Creates none, and turns Kafka's errors into messages."""
    await cluster.wait_until_reachable()
    try:
        async with cluster.admin() as admin, cluster.step("looking for the topics"):
            present = await admin.list_topics()
        if missing := [name for name in names if name not in present]:
            raise MatcherError(
                f"topic {missing[0]} is missing or hidden by an ACL, so no service seems to have "
                "run here. Is this the service's configuration? Name it with -c FILE."
            )
        yield
    except TROUBLE as error:
        raise cluster.explain(error) from None


@asynccontextmanager
async def _topic(cluster: Cluster, name: str, config: dict[str, str]) -> AsyncIterator[int]:
    """Makes sure that the topic exists, and turns Kafka's errors into messages."""
    await cluster.wait_until_reachable()
    try:
        async with cluster.admin() as admin, cluster.step(f"looking for {name}"):
            partitions = await ensure_topic(admin, name, cluster.settings.partitions, config)
        yield partitions
    except TROUBLE as error:
        raise cluster.explain(error) from None
