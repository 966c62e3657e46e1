"""Asks partitions' leaders which transactions are open there."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from aiokafka import TopicPartition, errors
from aiokafka.client import AIOKafkaClient

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.protocol import DescribeProducers


class OpenTransaction(NamedTuple):
    partition: TopicPartition
    offset: int
    producer_id: int
    epoch: int

    def __str__(self) -> str:
        return f"{self.partition.topic}[{self.partition.partition}] at offset {self.offset}"


async def open_transactions(
    client: AIOKafkaClient, partitions: Collection[TopicPartition], timeout: float
) -> list[OpenTransaction]:
    """Raises unless every partition's leader answers within so many seconds."""
    deadline, pause = time.monotonic() + timeout, 0.02
    while True:
        try:
            return await _ask_leaders(client, partitions)
        except errors.KafkaError:
            is_last_try = time.monotonic() > deadline
            for topic in {partition.topic for partition in partitions}:
                client.add_topic(topic)
            if is_last_try:
                raise
        await client.force_metadata_update()
        await asyncio.sleep(pause)
        pause = min(1.5 * pause, 0.2)


async def _ask_leaders(
    client: AIOKafkaClient, partitions: Collection[TopicPartition]
) -> list[OpenTransaction]:
    led: defaultdict[int, defaultdict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for partition in partitions:
        leader = client.cluster.leader_for_partition(partition)
        if leader in (None, -1):
            raise errors.LeaderNotAvailableError("{}[{}] has no leader".format(*partition))
        led[leader][partition.topic].append(partition.partition)
    responses = await asyncio.gather(
        *(
            client.send(leader, DescribeProducers([(*each, {}) for each in topics.items()], {}))
            for leader, topics in led.items()
        )
    )
    found = []
    for topic, entries, _ in (topic for response in responses for topic in response.topics):
        for index, code, _, producers, _ in entries:
            _check(code, topic, index)
            found += [
                OpenTransaction(TopicPartition(topic, index), offset, id, epoch)
                for id, epoch, _, _, _, offset, _ in producers
                if offset >= 0
            ]
    return found


def _check(code: int, topic: str, index: int) -> None:
    error = errors.for_code(code)
    if error is errors.TopicAuthorizationFailedError:
        raise MatcherError(
            "Kafka 4.3 and later can leave a transaction unfinished, and to look for those the "
            f"service needs the ACL Read on the topic {topic}. See docs/operations.md, also for "
            "repair_transactions = false."
        )
    if error is not errors.NoError:
        raise error(f"{topic}[{index}]")
