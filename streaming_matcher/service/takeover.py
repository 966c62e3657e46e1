"""The steps that make this process the only writer for a partition."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiokafka import TopicPartition

from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.offsets import Offsets, committed_offsets, log_bounds
from streaming_matcher.kafka.reader import Fetch, Reader, open_reader
from streaming_matcher.kafka.repair import RepairScope
from streaming_matcher.kafka.transaction import Transaction, TransactionalProducer
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.service.changelog.clock_shift import shift_times
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.partition import Partition
from streaming_matcher.service.positions import start_offsets
from streaming_matcher.service.routes import Routes

_FORWARD_PATIENCE = 5.0  # docs/guarantees.md states it
_FORWARD_POLL = 0.05


@dataclass
class Ownership:
    """All that is dropped when anything goes wrong."""

    producer: TransactionalProducer
    partition: Partition
    readers: list[Reader]
    starts: list[Fetch]  # with no records: where each reader starts, and whether it is behind
    skipped: int
    topic_ids: dict[str, str]
    elsewhere: dict[TopicPartition, int]  # the ends of other partitions that have a backlog


@asynccontextmanager
async def take_over(
    cluster: Cluster, routes: Routes, number: int, metrics: Metrics, shift: float
) -> AsyncIterator[Ownership]:
    """`shift` is how far the clock has moved since the stored times were written."""

    def count_repair(verdict: str) -> None:
        metrics.repairs[verdict] += 1

    settings, changelog, inputs = cluster.settings, routes.changelog(number), routes.inputs(number)
    scope = RepairScope(routes.outputs(number), settings.verdicts, count_repair)
    async with AsyncExitStack() as stack:
        # 1. Starting the producer fences the last owner, and ends its open transaction.
        producer = await stack.enter_async_context(
            cluster.transactional_producer(f"{settings.group_id}-{number}", scope)
        )
        # 2. Only now is the changelog's end final.
        held = await log_bounds(cluster, [changelog])
        # 3. Read up to it.
        snapshot = await restore(cluster, changelog, held[changelog], routes.longest_restore)
        if shift and routes.is_home(number):
            shifted = Transaction()
            shifted.records[changelog] = shift_times(snapshot, shift)
            if shifted.records[changelog]:
                async with cluster.step("committing", patience=2):
                    await producer.commit(settings.group_id, shifted)
        # 4. Go on from where the last transaction stopped.
        async with committed_offsets(cluster) as offsets:
            topic_ids = await offsets.topic_ids([source.topic for source in inputs])
            starts = await start_offsets(offsets, routes, snapshot, inputs, topic_ids)
            elsewhere = await _backlogs_elsewhere(offsets, routes, number)
        # Drawing a large tree takes seconds, so that is done in a thread.
        partition = await asyncio.to_thread(Partition, number, routes, snapshot, topic_ids)
        del snapshot
        readers = [
            await stack.enter_async_context(open_reader(cluster, source, start.offset))
            for source, start in starts.items()
        ]
        first = [Fetch(s, [], at.offset, has_more=at.offset < at.end) for s, at in starts.items()]
        skipped = sum(start.skipped for start in starts.values())
        yield Ownership(producer, partition, readers, first, skipped, topic_ids, elsewhere)


async def await_forwards(cluster: Cluster, ownership: Ownership) -> None:
    """Until the backlogs of the other partitions have been forwarded and read, or for a while."""
    forward = ownership.readers[-1]
    with suppress(*TROUBLE):
        async with asyncio.timeout(_FORWARD_PATIENCE), committed_offsets(cluster) as offsets:
            while await _behind(offsets, ownership.elsewhere):
                await asyncio.sleep(_FORWARD_POLL)
            end = (await offsets.bounds([forward.source]))[forward.source].stop
            while forward.position < end:
                await asyncio.sleep(_FORWARD_POLL / 5)


async def _backlogs_elsewhere(
    offsets: Offsets, routes: Routes, number: int
) -> dict[TopicPartition, int]:
    if not routes.pools_at(number):
        return {}
    partitions = await offsets.partitions(routes.settings.requests_topic)
    others = [each for each in partitions if each.partition != number]
    if not others:
        return {}
    # One that has no leader must not keep this partition from starting.
    with suppress(TimeoutError):
        async with asyncio.timeout(_FORWARD_PATIENCE / 5):
            held = await offsets.bounds(others)
            return await _behind(offsets, {each: at.stop for each, at in held.items() if at})
    return {}


async def _behind(offsets: Offsets, ends: dict[TopicPartition, int]) -> dict[TopicPartition, int]:
    done = await offsets.of_group(list(ends)) if ends else {}
    return {source: end for source, end in ends.items() if done.get(source, 0) < end}
