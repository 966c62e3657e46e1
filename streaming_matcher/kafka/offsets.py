"""Looks up offsets: where partitions start and end, and how far the group has got."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, TopicPartition, errors
from aiokafka.errors import GroupAuthorizationFailedError

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.topic_ids import topic_ids
from streaming_matcher.kafka.workarounds import group_offsets, network_of

COORDINATOR_NOT_READY = (
    errors.CoordinatorLoadInProgressError,
    errors.CoordinatorNotAvailableError,
    errors.NotCoordinatorError,
)


async def log_bounds(
    cluster: Cluster, partitions: list[TopicPartition]
) -> dict[TopicPartition, range]:
    """The offsets that each partition holds, those of open transactions too."""
    async with cluster.consumer() as consumer:
        return await Offsets(cluster, consumer).bounds(partitions)


@asynccontextmanager
async def committed_offsets(cluster: Cluster) -> AsyncIterator["Offsets"]:
    """To these look-ups, a partition ends at its first open transaction."""
    async with cluster.consumer(isolation_level="read_committed") as consumer:
        yield Offsets(cluster, consumer)


class Offsets:
    def __init__(self, cluster: Cluster, consumer: AIOKafkaConsumer) -> None:
        self._cluster = cluster
        self._consumer = consumer

    async def bounds(self, partitions: list[TopicPartition]) -> dict[TopicPartition, range]:
        async with self._cluster.step("looking up offsets"):
            starts = await self._consumer.beginning_offsets(partitions)
            ends = await self._consumer.end_offsets(partitions)
        return {partition: range(starts[partition], ends[partition]) for partition in partitions}

    async def is_past_end(self, source: TopicPartition, offset: int) -> bool:
        """Whether the offset lies beyond all that the partition holds, open transactions too."""
        return offset > (await log_bounds(self._cluster, [source]))[source].stop

    async def first_since(self, source: TopicPartition, time: float) -> int:
        """The first record stamped at this Unix time or later, or else the partition's end."""
        end = (await self.bounds([source]))[source].stop
        async with self._cluster.step("looking up offsets"):
            found = await self._consumer.offsets_for_times({source: int(1000 * max(0, time))})
        return int(found[source].offset) if found[source] else end

    async def oldest_time(self, partitions: list[TopicPartition]) -> float:
        async with self._cluster.step("looking up offsets"):
            found = await self._consumer.offsets_for_times(dict.fromkeys(partitions, 0))
        return min((first.timestamp / 1000 for first in found.values() if first), default=0.0)

    async def of_group(self, partitions: list[TopicPartition]) -> dict[TopicPartition, int]:
        group = self._cluster.settings.group_id
        async with self._cluster.step("looking up the group's offsets"):
            while True:
                try:
                    return await group_offsets(network_of(self._consumer), group, partitions)
                except GroupAuthorizationFailedError:
                    raise GroupAuthorizationFailedError(group) from None
                except COORDINATOR_NOT_READY:
                    await asyncio.sleep(0.05)

    async def topic_ids(self, topics: Collection[str]) -> dict[str, str]:
        async with self._cluster.step("looking up the topics' ids"):
            return await topic_ids(network_of(self._consumer), topics)

    async def partitions(self, topic: str) -> list[TopicPartition]:
        async with self._cluster.step(f"looking for {topic}"):
            await network_of(self._consumer).add_topic(topic)
        numbers = self._consumer.partitions_for_topic(topic) or ()
        return [TopicPartition(topic, number) for number in numbers]
