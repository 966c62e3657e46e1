"""The steps that make this process the only writer for a partition."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import Fetch, Reader, log_bounds, open_reader
from streaming_matcher.kafka.repair import RepairScope
from streaming_matcher.kafka.transaction import TransactionalProducer
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.service.changelog.restore import SHORT_POLL, restore, start_offsets
from streaming_matcher.service.partition import Partition
from streaming_matcher.service.routes import Routes

_FIRST_FETCH_PATIENCE = 1.0


@dataclass
class Ownership:
    """All that is dropped when anything goes wrong."""

    producer: TransactionalProducer
    partition: Partition
    readers: list[Reader]
    first_fetches: list[Fetch]


@asynccontextmanager
async def take_over(
    cluster: Cluster, routes: Routes, number: int, metrics: Metrics
) -> AsyncIterator[Ownership]:
    def count_repair(verdict: str) -> None:
        metrics.repairs[verdict] += 1

    changelog, inputs = routes.changelog(number), routes.inputs(number)
    async with AsyncExitStack() as stack:
        # 1. Starting the producer fences the last owner, and ends its open transaction.
        scope = RepairScope(routes.outputs(number), cluster.settings.verdicts, count_repair)
        producer = await stack.enter_async_context(
            cluster.transactional_producer(f"{cluster.settings.group_id}-{number}", scope)
        )
        # 2. Only now is the changelog's end final.
        held = await log_bounds(cluster, [changelog, *inputs])
        # 3. Read up to it. Drawing a large tree takes seconds, so that is done in a thread.
        snapshot = await restore(cluster, changelog, held.pop(changelog), routes.longest_restore)
        partition = await asyncio.to_thread(Partition, number, routes, snapshot, {})
        # 4. Go on from where the last transaction stopped.
        starts = await start_offsets(cluster, snapshot, held, routes.homes)
        valid_at = snapshot.written_at
        del snapshot
        readers = [
            await stack.enter_async_context(open_reader(cluster, source, start, valid_at))
            for source, start in starts.items()
        ]
        backlog = [await _backlog(reader, held[reader.source].stop) for reader in readers]
        yield Ownership(producer, partition, readers, backlog)


async def _backlog(reader: Reader, end: int) -> Fetch:
    """The first fetch of what came while nobody owned the partition, if anything did."""
    deadline = time.monotonic() + _FIRST_FETCH_PATIENCE
    fetch = Fetch(reader.source, [], reader.position)
    while reader.position < end and time.monotonic() < deadline:
        more = await reader.read(SHORT_POLL)
        fetch = replace(more, lost=fetch.lost + more.lost)
        if fetch.records:
            break
    return fetch
