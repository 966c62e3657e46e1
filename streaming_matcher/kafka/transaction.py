"""Writes one transaction."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalOperation, KafkaError

Headers = Sequence[tuple[str, bytes]]
Record = tuple[bytes | None, bytes | None, Headers]  # key, value and headers


@dataclass
class Transaction:
    records: defaultdict[TopicPartition, list[Record]] = field(
        default_factory=lambda: defaultdict(list)
    )
    offsets: dict[TopicPartition, int] = field(default_factory=dict)


async def commit(producer: AIOKafkaProducer, group: str, transaction: Transaction) -> None:
    """After any error the outcome is unknown, and the producer must not be used again."""
    steps: list[asyncio.Future[None]] = []
    try:
        await producer.begin_transaction()
        # aiokafka would commit even after a failed send, so every one is awaited first.
        sends = [_send(producer, *addressed) for addressed in transaction.records.items()]
        if transaction.offsets:
            sends.append(producer.send_offsets_to_transaction(transaction.offsets, group))
        steps = [asyncio.ensure_future(send) for send in sends]
        await asyncio.gather(*steps)
        await producer.commit_transaction()
    except (IllegalOperation, AssertionError) as error:  # how it objects once it has failed
        raise KafkaError(f"the producer is unusable: {error!r}") from error
    finally:
        for step in steps:
            step.cancel()


async def _send(producer: AIOKafkaProducer, target: TopicPartition, records: list[Record]) -> None:
    batches = [producer.create_batch()]
    no_headers: Headers = []  # aiokafka takes only a list
    for key, value, given in records:
        headers = given or no_headers
        if batches[-1].append(key=key, value=value, timestamp=None, headers=headers) is None:
            batches.append(producer.create_batch())
            batches[-1].append(key=key, value=value, timestamp=None, headers=headers)
    for batch in batches:
        await (await producer.send_batch(batch, target.topic, partition=target.partition))
