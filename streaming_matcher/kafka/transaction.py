"""Writes transactions."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalOperation, InvalidTransactionTimeout, KafkaError

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka import workarounds
from streaming_matcher.kafka.batches import PlainRecord
from streaming_matcher.kafka.repair import Repairer, RepairScope

log = logging.getLogger(__name__)

Headers = Sequence[tuple[str, bytes]]
Record = tuple[bytes | None, bytes | None, Headers]  # key, value and headers


@dataclass
class Transaction:
    records: defaultdict[TopicPartition, list[Record]] = field(
        default_factory=lambda: defaultdict(list)
    )
    offsets: dict[TopicPartition, int] = field(default_factory=dict)
    copies: dict[TopicPartition, list[PlainRecord]] = field(default_factory=dict)  # with timestamps


class TransactionalProducer(AIOKafkaProducer):  # type: ignore[misc]
    """Starting it fences whoever had its id, and ends what they left open."""

    def __init__(
        self, transactional_id: str, timeout: int, repair: RepairScope | None, **options: Any
    ) -> None:
        super().__init__(transactional_id=transactional_id, **options)
        self._timeout = timeout
        self._repairer = Repairer(self, transactional_id, repair) if repair else None

    async def start(self) -> None:
        await self.client.bootstrap()
        await workarounds.transaction_coordinator(self)
        wanted = self._timeout
        while not await self._try_to_start():
            if self._timeout == 1:
                raise MatcherError("the broker's transaction.max.timeout.ms must be at least 1000")
            self._timeout //= 2
        if self._timeout < wanted:
            _say_once(
                f"the broker's transaction.max.timeout.ms is under {1000 * wanted}, so a "
                f"transaction may take only {self._timeout} s. A slower one is done again."
            )

    async def commit(self, group: str, transaction: Transaction) -> None:
        """After any error the outcome is unknown, and the producer must not be used again."""
        steps: list[asyncio.Future[None]] = []
        try:
            await self.begin_transaction()
            # aiokafka would commit even after a failed send, so every one is awaited first.
            sends = [_send(self, *addressed) for addressed in transaction.records.items()]
            sends += [_send_copies(self, *addressed) for addressed in transaction.copies.items()]
            if transaction.offsets:
                sends.append(self.send_offsets_to_transaction(transaction.offsets, group))
            steps = [asyncio.ensure_future(send) for send in sends]
            await asyncio.gather(*steps)
            await self.commit_transaction()
        except (IllegalOperation, AssertionError) as error:  # how it objects once it has failed
            raise KafkaError(f"the producer is unusable: {error!r}") from error
        finally:
            for step in steps:
                step.cancel()
        if repairer := self._needed_repairer():
            await repairer.await_markers([*transaction.records, *transaction.copies])

    async def _try_to_start(self) -> bool:
        timeout_ms = 1000 * self._timeout
        try:
            repairer = self._needed_repairer()
            claimed = await repairer.claim(timeout_ms) if repairer else None
            await workarounds.start_sender(self, timeout_ms, claimed)
        except InvalidTransactionTimeout:
            return False
        return True

    def _needed_repairer(self) -> Repairer | None:
        """Asked each time, since brokers are upgraded while the service runs."""
        return self._repairer if workarounds.may_tear_transactions(self.client) else None


@cache
def _say_once(warning: str) -> None:
    log.warning(warning)


async def _send(producer: AIOKafkaProducer, target: TopicPartition, records: list[Record]) -> None:
    batches = [producer.create_batch()]
    no_headers: Headers = []  # aiokafka takes only a list
    for key, value, given in records:
        headers = given or no_headers
        if batches[-1].append(key=key, value=value, timestamp=None, headers=headers) is None:
            batches.append(producer.create_batch())
            batches[-1].append(key=key, value=value, timestamp=None, headers=headers)
    await _send_batches(producer, target, batches)


async def _send_copies(
    producer: AIOKafkaProducer, target: TopicPartition, records: list[PlainRecord]
) -> None:
    batches = [producer.create_batch()]
    for _, timestamp, key, value, headers in records:
        stamp = timestamp if timestamp > 0 else None
        while batches[-1].append(key=key, value=value, timestamp=stamp, headers=headers) is None:
            batches.append(producer.create_batch())
    await _send_batches(producer, target, batches)


async def _send_batches(
    producer: AIOKafkaProducer, target: TopicPartition, batches: list[Any]
) -> None:
    for batch in batches:
        await (await producer.send_batch(batch, target.topic, partition=target.partition))
