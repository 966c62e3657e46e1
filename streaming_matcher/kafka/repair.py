"""Finds and finishes the transactions that Kafka 4.3.0 to 4.4.0 tear.

Those brokers end a transaction without a marker on any partition that has no leader just then. Its
records there stay open, and share the fate of the producer's next transaction on that partition.
An empty transaction supplies the marker.

Invariants:
- No transaction begins until the last one has all of its markers. So open records are the last
  one's, and the coordinator still knows its verdict.
- Fencing erases that verdict, but in the same step stores a time-out of the caller's choice. So a
  repair fences with a time-out whose milliseconds spell the verdict, for whoever has to go on.
- Nothing else fences while records are known to be open.
"""

import asyncio
import logging
import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

from aiokafka import AIOKafkaProducer, TopicPartition, errors

from streaming_matcher.kafka.coordinator import NEVER_USED, Coordinator, LookAgain, Status
from streaming_matcher.kafka.open_transactions import OpenTransaction, open_transactions

log = logging.getLogger(__name__)

_MILLISECONDS = {"commit": 777, "abort": 333}  # every other time-out of ours is in whole seconds
_LONGEST_TIMEOUT = 900  # seconds; the most that a broker allows by default
_TIMEOUT = 1.0  # for a leader that has moved; a takeover must soon name one that is gone
_UNDER_WAY = ("PrepareCommit", "PrepareAbort", "PrepareEpochFence")


class UnknownVerdict(Exception):
    """Either guess could lose or double outcomes, so an operator has to decide."""


@dataclass(frozen=True)
class RepairScope:
    partitions: Collection[TopicPartition]  # all that the transactional id ever writes to
    verdicts: Mapping[str, str]  # an operator's, by the name of the case
    on_repair: Callable[[str], None]


class Repairer:
    def __init__(self, producer: AIOKafkaProducer, id: str, scope: RepairScope) -> None:
        self._client = producer.client
        self._coordinator = Coordinator(producer, id)
        self._scope = scope

    async def await_markers(self, written: Collection[TopicPartition]) -> None:
        """After a commit. If it raises, the next `claim` does what is needed.

        It waits for leaders as long as a send would. The changelog may have been deleted, and the
        caller, who drops its memory at any error, then has the only copy.
        """
        status = await self._settled_status()
        if torn := await self._open_records(status, written, timeout=math.inf):
            if status.state != "CompleteCommit" or await self._coordinator.status() != status:
                raise errors.ProducerFenced  # and the open records are the next owner's
            raise errors.KafkaError(f"a commit left {_listed(torn)} open")

    async def claim(self, timeout_ms: int) -> tuple[int, int]:
        """Fences the last owner. Returns a producer id and an epoch that have nothing open."""
        while True:
            with suppress(LookAgain):
                if claimed := await self._step(timeout_ms):
                    return claimed
            await asyncio.sleep(0.01)

    async def _step(self, timeout_ms: int) -> tuple[int, int] | None:
        """Goes by what Kafka says alone, so a crash between any two requests changes nothing."""
        status = await self._settled_status()
        torn = await self._open_records(status, self._scope.partitions, _TIMEOUT)
        if await self._coordinator.status() != status:
            return None  # someone else is still at work
        noted = _noted_verdict(status)
        if status.state == "Ongoing":
            if noted is None:
                await self._coordinator.fence(timeout_ms)
            else:
                await self._finish(status, noted)
        elif noted == "commit" and status.state == "CompleteAbort":
            verdict = self._operators_verdict(
                status,
                "Kafka aborted a repair that was cut off, so part of a committed transaction is "
                "gone, and requests may have lost their outcome or get a second one",
            )
            await self._note(status, verdict)
        elif not torn:
            return await self._fence_cleanly(timeout_ms)
        elif noted is None:
            verdict = self._verdict(status, torn)
            log.warning("found a torn transaction that needs its %s in %s", verdict, _listed(torn))
            await self._note(status, verdict)
        else:
            await self._coordinator.add(status, [each.partition for each in torn])
            await self._finish(status, noted)
        return None

    async def _fence_cleanly(self, timeout_ms: int) -> tuple[int, int] | None:
        producer_id, epoch = await self._coordinator.fence(timeout_ms)
        # The last owner may have slipped in one more transaction since the last look.
        still_open = await open_transactions(self._client, self._scope.partitions, _TIMEOUT)
        is_clean = all(each.producer_id != producer_id for each in still_open)
        return (producer_id, epoch) if is_clean else None

    def _verdict(self, status: Status, torn: list[OpenTransaction]) -> str:
        # An abort for a time-out or a fence raises the epoch by one.
        epochs_since = {status.epoch - each.epoch for each in torn}
        if status.state == "CompleteCommit" and epochs_since == {0}:
            return "commit"
        if status.state == "CompleteAbort" and epochs_since <= {0, 1}:
            return "abort"
        return self._operators_verdict(
            status,
            f"a transaction is open in {_listed(torn)}, and Kafka no longer knows whether it was "
            "committed or aborted",
        )

    def _operators_verdict(self, status: Status, why: str) -> str:
        case = f"{status.producer_id}_{status.epoch}"
        if verdict := self._scope.verdicts.get(case):
            return verdict
        raise UnknownVerdict(
            f'{why}. This is case {case}; see "A partition is stopped" in docs/troubleshooting.md.'
        )

    async def _note(self, status: Status, verdict: str) -> None:
        """The time-out is as long as Kafka allows, since its end would abort the repair."""
        seconds = _LONGEST_TIMEOUT
        while True:
            try:
                await self._coordinator.fence(1000 * (seconds - 1) + _MILLISECONDS[verdict], status)
                return
            except errors.InvalidTransactionTimeout:
                if seconds == 1:
                    raise
                seconds //= 2

    async def _finish(self, status: Status, verdict: str) -> None:
        await self._coordinator.end(status, verdict == "commit")
        log.info("finished a torn transaction with its %s", verdict)
        self._scope.on_repair(verdict)

    async def _settled_status(self) -> Status:
        pause = 0.001
        while True:
            with suppress(LookAgain):
                if (status := await self._coordinator.status()).state not in _UNDER_WAY:
                    return status
            await asyncio.sleep(pause)
            pause = min(1.5 * pause, 0.1)

    async def _open_records(
        self, status: Status, partitions: Collection[TopicPartition], timeout: float
    ) -> list[OpenTransaction]:
        if status is NEVER_USED:
            return []
        found = await open_transactions(self._client, partitions, timeout)
        return [each for each in found if each.producer_id == status.producer_id]


def _noted_verdict(status: Status) -> str | None:
    spelt = status.timeout_ms % 1000
    return next((verdict for verdict, ms in _MILLISECONDS.items() if ms == spelt), None)


def _listed(torn: list[OpenTransaction]) -> str:
    return ", ".join(map(str, torn))
