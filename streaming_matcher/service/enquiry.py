"""The client behind `status`: one question to the running service, and its answers."""

import asyncio
import secrets
from collections.abc import AsyncGenerator, Collection, Mapping
from contextlib import suppress

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition

from streaming_matcher.errors import ConfigError, MatcherError, quoted
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.service.clients import existing_topics


async def ask_status(
    cluster: Cluster, about: Mapping[str, str | None], pools: Collection[str], timeout: float
) -> AsyncGenerator[bytes]:
    """The `status` events, as they were published. `about` has the question's fields.

    No answer says how many a group has. Unless they are from just `pools`, it waits out `timeout`.
    """
    requests, events = cluster.settings.requests_topic, cluster.settings.events_topic
    query = secrets.token_hex(12)
    question = {"type": "status", **about, "query": query}
    key = about["pool"] or about["group"]
    value = orjson.dumps({name: field for name, field in question.items() if field is not None})
    async with (
        existing_topics(cluster, requests, events),
        cluster.consumer(isolation_level="read_committed") as consumer,
        cluster.producer() as producer,
    ):
        await _go_to_the_end(cluster, consumer, events)
        async with cluster.step("sending"):
            sent = await producer.send_and_wait(requests, value, key.encode() if key else None)
        source = {"topic": requests, "partition": sent.partition, "offset": sent.offset}
        answered: set[str] = set()
        deadline = asyncio.get_running_loop().time() + timeout
        with suppress(TimeoutError):
            while True:
                async with asyncio.timeout_at(deadline):
                    answers = await _answers(consumer, query, source)
                for pool, event in answers:
                    answered.add(pool)
                    yield event
                if about["group"] is None or answered == set(pools):
                    return
        if not answered:
            raise MatcherError(
                f"no answer on {events} within {timeout:g} s. Is `streaming-matcher run` reading "
                f"{requests}? If it is behind, a longer --timeout helps."
            )
        if missing := [quoted(pool) for pool in pools if pool not in answered]:
            raise MatcherError(
                f"no answer from {', '.join(missing)} within {timeout:g} s. The service may be "
                "behind there, or have other pools in the group than this configuration."
            )


async def _go_to_the_end(cluster: Cluster, consumer: AIOKafkaConsumer, topic: str) -> None:
    """Call this before the question is sent, or a quick answer would be passed over."""
    offsets = Offsets(cluster, consumer)
    held: dict[TopicPartition, range] = await offsets.bounds(await offsets.partitions(topic))
    consumer.assign(list(held))
    for partition, bounds in held.items():
        consumer.seek(partition, bounds.stop)


async def _answers(
    consumer: AIOKafkaConsumer, query: str, source: dict[str, object]
) -> list[tuple[str, bytes]]:
    """Waits for at least one answer, and gives each with its pool."""
    answers: list[tuple[str, bytes]] = []
    while not answers:
        fetched = await consumer.getmany(timeout_ms=1000)
        for record in (record for records in fetched.values() for record in records):
            event: bytes = record.value or b""
            try:
                reply = dict(orjson.loads(event))  # only to look at: `event` keeps its digits
            except (ValueError, TypeError):
                continue
            if reply.get("query") == query:
                answers.append((str(reply.get("pool")), event))
            elif reply.get("source") == source:
                raise ConfigError(f"the service rejected the question: {reply.get('message')}")
    return answers
