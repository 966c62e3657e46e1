"""Reads a partition's state back from the changelog."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import TopicPartition

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import Reader, open_reader
from streaming_matcher.service.changelog.records import Snapshot, fill_snapshot
from streaming_matcher.turns import give_way, in_turns

log = logging.getLogger(__name__)


async def restore(
    cluster: Cluster, changelog: TopicPartition, held: range, longest: float
) -> Snapshot:
    """`held` must have been looked up after the previous owner was fenced."""
    latest: dict[bytes, bytes] = {}
    written_at = 0.0
    started = time.time()  # not monotonic, which stands still while a machine is suspended
    if held:
        async with (
            open_reader(cluster, changelog, held.start) as reader,
            _naming_open_transactions(reader),
            cluster.step(f"reading {reader.name} to its end") as stalled,
        ):
            while (position := reader.position) < held.stop:
                for record in (await reader.read()).records:
                    written_at = record.timestamp / 1000
                    if record.value is None:
                        latest.pop(record.key, None)
                    else:
                        latest[record.key] = record.value
                if reader.position > position:
                    stalled.reschedule(asyncio.get_running_loop().time() + cluster.timeout)
                await give_way()
    if time.time() - started > longest:
        raise TimeoutError(
            f"the restore outlasted delete.retention.ms of {changelog.topic}, so it may have "
            "missed deletions. If this repeats, raise that setting and restart."
        )
    snapshot = Snapshot(written_at=written_at)
    await in_turns(fill_snapshot(snapshot, latest, changelog.topic))
    return snapshot


@asynccontextmanager
async def _naming_open_transactions(reader: Reader) -> AsyncIterator[None]:
    """Gives a time-out its cause, where that is an open transaction."""
    try:
        yield
    except TimeoutError:
        if hindrance := reader.hindrance():
            raise TimeoutError(hindrance) from None
        raise
