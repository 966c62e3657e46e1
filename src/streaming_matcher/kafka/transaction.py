"""Writes one transaction."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field

from aiokafka import AIOKafkaProducer, TopicPartition

from streaming_matcher.kafka.changelog import Record
from streaming_matcher.monitoring.metrics import Work


@dataclass
class Transaction:
    records: defaultdict[TopicPartition, list[Record]] = field(
        default_factory=lambda: defaultdict(list)
    )
    offsets: dict[TopicPartition, int] = field(default_factory=dict)
    work: Work = field(default_factory=Work)


async def commit(producer: AIOKafkaProducer, group: str, transaction: Transaction) -> None:
    """After any error the outcome is unknown, and the producer must not be used again."""
    await producer.begin_transaction()
    # aiokafka would commit even after a failed send, so every one is awaited first.
    steps = [_send(producer, target, records) for target, records in transaction.records.items()]
    if transaction.offsets:
        steps.append(producer.send_offsets_to_transaction(transaction.offsets, group))
    await asyncio.gather(*steps)
    await producer.commit_transaction()


async def _send(producer: AIOKafkaProducer, target: TopicPartition, records: list[Record]) -> None:
    batches = [producer.create_batch()]
    for key, value in records:
        if batches[-1].append(key=key, value=value, timestamp=None) is None:
            batches.append(producer.create_batch())
            batches[-1].append(key=key, value=value, timestamp=None)
    for batch in batches:
        await (await producer.send_batch(batch, target.topic, partition=target.partition))
