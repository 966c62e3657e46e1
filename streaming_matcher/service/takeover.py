"""The steps that make this process the only writer for a partition."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiokafka import TopicPartition
from aiokafka.errors import StaleMetadata

from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.offsets import Offsets, committed_offsets, log_bounds
from streaming_matcher.kafka.reader import Fetch, Reader, open_reader
from streaming_matcher.kafka.repair import RepairScope
from streaming_matcher.kafka.transaction import Transaction, TransactionalProducer
from streaming_matcher.service.changelog.clock_shift import shift_times
from streaming_matcher.service.changelog.records import Snapshot
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.commit_size import CommitSize
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.parcels import send_away
from streaming_matcher.service.partition import Clock, Partition
from streaming_matcher.service.positions import Start, start_offsets
from streaming_matcher.service.relocation.seals import refuse_if_sealed
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.successor import Successor
from streaming_matcher.service.surroundings import Surroundings
from streaming_matcher.turns import in_turns

_FORWARD_TIMEOUT = 5.0  # docs/guarantees.md states it
_FORWARD_POLL = 0.05


@dataclass
class Ownership:
    """All that is dropped when anything goes wrong."""

    producer: TransactionalProducer
    partition: Partition
    readers: list[Reader]
    starts: dict[TopicPartition, Start]
    elsewhere: dict[TopicPartition, int]  # the ends of other partitions that have a backlog


@asynccontextmanager
async def take_over(
    around: Surroundings, number: int, clock: Clock, shift: float, size: CommitSize
) -> AsyncIterator[Ownership]:
    """`shift` is how far the clock has moved since the stored times were written."""

    def count_repair(verdict: str) -> None:
        around.metrics.repairs[verdict] += 1

    cluster, routes = around.cluster, around.routes
    settings, changelog = cluster.settings, routes.changelog(number)
    scope = RepairScope(routes.outputs(number), settings.verdicts, count_repair)
    async with AsyncExitStack() as stack:
        async with committed_offsets(cluster) as offsets:
            if await offsets.topic_ids(settings.topics) != routes.layout.topic_ids:
                raise StaleMetadata("a topic has been deleted, or made anew")
            ends = await _ends_elsewhere(offsets, routes, number)
            # 1. Starting the producer fences the last owner, and ends its open transaction.
            producer = await stack.enter_async_context(
                cluster.transactional_producer(routes.transactional_id(number), scope)
            )
            # 2. Only now is the changelog's end final.
            held = await log_bounds(cluster, [changelog])
            # 3. Read up to it.
            longest = routes.layout.longest_restore
            snapshot = await restore(cluster, changelog, held[changelog], longest)
            refuse_if_sealed(snapshot, changelog.topic)
            # 4. Go on from where the last transaction stopped.
            starts = await start_offsets(cluster, offsets, routes, snapshot, number)
            loans = Loans(number, snapshot.loans if routes.is_home(number) else [])
            for transaction in _amendments(snapshot, loans, routes, number, shift, size.limit):
                async with size.committing(cluster, size.limit):
                    await producer.commit(settings.group_id, transaction)
            elsewhere = await _behind(offsets, ends)
        readers = [
            await stack.enter_async_context(open_reader(cluster, source, start.offset))
            for source, start in starts.items()
        ]
        first = [Fetch(s, [], at.offset, has_more=at.offset < at.end) for s, at in starts.items()]
        partition = Partition(
            number, routes, first, snapshot.positions, around.budget, clock, loans
        )
        stack.callback(around.budget.account_of(number).report, 0)
        stack.callback(around.janitor.dispose, partition.dismantle())
        await renew(partition, routes, clock)
        await in_turns(partition.restore(snapshot))
        del routes  # which holds its spaces, also after a reload
        yield Ownership(producer, partition, readers, starts, elsewhere)


async def renew(partition: Partition, routes: Routes, clock: Clock) -> None:
    """Gives it the pools of these routes. It may go on working meanwhile."""
    outdated, engine = partition.outdated(routes), partition.engine
    successors = await asyncio.to_thread(  # drawing a large tree takes seconds
        lambda: [Successor(name, blueprint, engine.ledger) for name, blueprint in outdated.items()]
    )
    await in_turns(
        step
        for successor in successors
        if successor.name in engine.pools
        for step in successor.fill(engine.pools[successor.name], clock)
    )
    partition.switch(routes, successors)


async def await_forwards(cluster: Cluster, ownership: Ownership) -> None:
    """Waits, for a limited time, until the other partitions' backlogs are forwarded and read."""
    forward = ownership.readers[-1]
    with suppress(*TROUBLE):
        async with asyncio.timeout(_FORWARD_TIMEOUT), committed_offsets(cluster) as offsets:
            while await _behind(offsets, ownership.elsewhere):
                await asyncio.sleep(_FORWARD_POLL)
            end = (await offsets.bounds([forward.source]))[forward.source].stop
            while forward.position < end:
                await asyncio.sleep(_FORWARD_POLL / 5)


def _amendments(
    snapshot: Snapshot, loans: Loans, routes: Routes, number: int, shift: float, most_bytes: int
) -> Iterator[Transaction]:
    """The transactions that shift times and send pools away. The snapshot changes with them."""
    if routes.is_home(number):
        for records in shift_times(snapshot, shift, most_bytes) if shift else ():
            shifted = Transaction()
            shifted.records[routes.changelog(number)] = records
            yield shifted
        yield from send_away(snapshot, loans, routes, number, most_bytes)


async def _ends_elsewhere(
    offsets: Offsets, routes: Routes, number: int
) -> dict[TopicPartition, int]:
    """The other partitions' ends. They are asked for early, so the group's offsets can catch up."""
    if number not in map(routes.venue, routes.blueprints):
        return {}
    partitions = await offsets.partitions(routes.settings.requests_topic)
    others = [each for each in partitions if each.partition != number]
    if not others:
        return {}
    # One that has no leader must not keep this partition from starting.
    with suppress(TimeoutError):
        async with asyncio.timeout(_FORWARD_TIMEOUT / 5):
            return {each: at.stop for each, at in (await offsets.bounds(others)).items() if at}
    return {}


async def _behind(offsets: Offsets, ends: dict[TopicPartition, int]) -> dict[TopicPartition, int]:
    done = await offsets.of_group(list(ends)) if ends else {}
    return {source: end for source, end in ends.items() if done.get(source, 0) < end}
