"""The client behind `status`: one question to the running service, and its answer."""

import asyncio
import secrets

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition

from streaming_matcher.errors import ConfigError, MatcherError
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.service.clients import existing_topics


async def ask_status(
    cluster: Cluster, pool: str | None, id: str | None, player: str | None, timeout: float
) -> bytes:
    """The `status` event, as it was published."""
    requests, events = cluster.settings.requests_topic, cluster.settings.events_topic
    query = secrets.token_hex(12)
    question = {"type": "status", "pool": pool, "id": id, "player": player, "query": query}
    value = orjson.dumps({name: field for name, field in question.items() if field is not None})
    async with (
        existing_topics(cluster, requests, events),
        cluster.consumer(isolation_level="read_committed") as consumer,
        cluster.producer() as producer,
    ):
        await _go_to_the_end(cluster, consumer, events)
        async with cluster.step("sending"):
            sent = await producer.send_and_wait(requests, value, pool.encode() if pool else None)
        source = {"topic": requests, "partition": sent.partition, "offset": sent.offset}
        try:
            return await asyncio.wait_for(_answer(consumer, query, source), timeout)
        except TimeoutError:
            raise MatcherError(
                f"no answer on {events} within {timeout:g} s. Is `streaming-matcher run` reading "
                f"{requests}? If it is behind, a longer --timeout helps."
            ) from None


async def _go_to_the_end(cluster: Cluster, consumer: AIOKafkaConsumer, topic: str) -> None:
    """Before the question is sent, or a quick answer would be passed over."""
    offsets = Offsets(cluster, consumer)
    held: dict[TopicPartition, range] = await offsets.bounds(await offsets.partitions(topic))
    consumer.assign(list(held))
    for partition, bounds in held.items():
        consumer.seek(partition, bounds.stop)


async def _answer(consumer: AIOKafkaConsumer, query: str, source: dict[str, object]) -> bytes:
    while True:
        fetched = await consumer.getmany(timeout_ms=1000)
        for record in (record for records in fetched.values() for record in records):
            event: bytes = record.value or b""
            try:
                reply = dict(orjson.loads(event))  # only to look at: `event` keeps its digits
            except (ValueError, TypeError):
                continue
            if reply.get("query") == query:
                return event
            if reply.get("source") == source:
                raise ConfigError(f"the service rejected the question: {reply.get('message')}")
