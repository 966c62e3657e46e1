"""Single requests to the broker that coordinates one transactional id. None is retried here."""

from collections.abc import Collection
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.client import ConnectionGroup
from aiokafka.protocol.transaction import AddPartitionsToTxnRequest, EndTxnRequest

from streaming_matcher.kafka import workarounds
from streaming_matcher.kafka.protocol import DescribeTransactions, InitProducerId

_UNKNOWN_ID = 105
# The coordinator is loading, is between two states, or has given the id a later epoch.
_LOOK_AGAIN = (14, 47, 48, 51, 90)
_MOVED = (15, 16)


class LookAgain(errors.KafkaError):  # type: ignore[misc]
    """The request did not apply to the state that the coordinator was in."""


class Status(NamedTuple):
    """What the coordinator knows of the id's latest transaction."""

    state: str
    timeout_ms: int
    started_at: int
    producer_id: int
    epoch: int


NEVER_USED = Status("Empty", 0, -1, -1, -1)


class Coordinator:
    def __init__(self, producer: AIOKafkaProducer, transactional_id: str) -> None:
        self.transactional_id = transactional_id
        self._producer = producer

    async def status(self) -> Status:
        response = await self._send(DescribeTransactions([self.transactional_id], {}))
        code, _, *status, _, _ = response.transactions[0]
        if code == _UNKNOWN_ID:
            return NEVER_USED
        self._check(code)
        return Status(*status)

    async def fence(self, timeout_ms: int, replacing: Status = NEVER_USED) -> tuple[int, int]:
        """Returns a new producer id and epoch, or aborts an open transaction and raises."""
        id, epoch = replacing.producer_id, replacing.epoch
        response = await self._send(
            InitProducerId(self.transactional_id, timeout_ms, id, epoch, {})
        )
        self._check(response.error)
        return response.producer_id, response.epoch

    async def add(self, status: Status, partitions: Collection[TopicPartition]) -> None:
        topics = {topic for topic, _ in partitions}
        grouped = [
            (topic, [p.partition for p in partitions if p.topic == topic]) for topic in topics
        ]
        request = AddPartitionsToTxnRequest(
            self.transactional_id, status.producer_id, status.epoch, grouped
        )
        for topic, entries in (await self._send(request)).errors:
            for _, code in entries:
                self._check(code, topic)

    async def end(self, status: Status, commits: bool) -> None:
        request = EndTxnRequest(self.transactional_id, status.producer_id, status.epoch, commits)
        self._check((await self._send(request)).error_code)

    async def _send(self, request: object) -> Any:
        node = await workarounds.transaction_coordinator(self._producer)
        try:
            return await self._producer.client.send(
                node, request, group=ConnectionGroup.COORDINATION
            )
        except (errors.KafkaConnectionError, errors.NodeNotReadyError) as error:
            workarounds.forget_transaction_coordinator(self._producer)
            raise LookAgain(str(error)) from None

    def _check(self, code: int, subject: str | None = None) -> None:
        if code in _MOVED:
            workarounds.forget_transaction_coordinator(self._producer)
        if code in _MOVED + _LOOK_AGAIN:
            raise LookAgain(code)
        if code:
            raise errors.for_code(code)(subject or self.transactional_id)
