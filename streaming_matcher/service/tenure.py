"""One spell of owning a partition, from its takeover to an error or a clean end.

Reading, matching, committing and reloading go on side by side.
"""

import asyncio
import logging
import math
import time
from collections.abc import Coroutine
from typing import Any

from streaming_matcher.kafka.reader import Reader
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.monitoring.health import Stall
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.service.changelog.records import is_position_key
from streaming_matcher.service.commit_size import CommitSize
from streaming_matcher.service.partition import Clock, dismantle
from streaming_matcher.service.surroundings import Surroundings
from streaming_matcher.service.takeover import Ownership, await_forwards, renew
from streaming_matcher.turns import give_way

log = logging.getLogger(__name__)

_HELD_UP_AFTER = 3.0  # seconds; a client's transaction normally lasts far less
# In a backlog, a request that comes and goes within one transaction need not be stored.
_LONGEST_BATCHING = 0.25
_LONGEST_SETTLING = 30.0  # seconds, as a venue may be down; docs/guarantees.md states it


class Tenure:
    def __init__(
        self, number: int, around: Surroundings, owned: Ownership, clock: Clock, size: CommitSize
    ) -> None:
        self.is_serving = False
        self.has_got_on = False  # whether it has committed some work, or found that there is none
        self.has_published = self.is_publishing = False  # a transaction with events
        self.active_at = time.monotonic()
        self._number = number
        self._around = around
        self._owned = owned
        self._partition = owned.partition
        self._clock = clock
        self._size = size
        self._is_ending = False
        self._woken = asyncio.Event()
        self._has_room = asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._committing: asyncio.Task[None] | None = None
        self._renewing: asyncio.Task[None] | None = None
        self._committed_at = 0.0
        self._stored_at = time.monotonic()  # when anything but positions may last have been stored
        self._hindrances: dict[Reader, tuple[str, float]] = {}  # and since when

    def wake(self, *_: object) -> None:
        self._woken.set()

    def end(self) -> None:
        self._is_ending = True
        self.wake()

    def has_latest_pools(self) -> bool:
        return self._partition.outbox.routes is self._around.routes

    def stall(self) -> Stall | None:
        for words, since in self._hindrances.values():
            if time.monotonic() > since + _HELD_UP_AFTER:
                return Stall("open_transaction", words)
        return None

    async def run(self, restore_seconds: float) -> None:
        metrics = self._around.metrics
        while not self.has_latest_pools() and not self._is_ending:
            await self._renew()
        metrics.restored(self._number, restore_seconds)
        # Proves that this process may write, and brings the gauges up to date.
        await self._commit(*self._partition.take_transaction())
        metrics.skipped_offsets += sum(start.skipped for start in self._owned.starts.values())
        log.info("partition %d restored in %.2f s", self._number, restore_seconds)
        self.is_serving = True
        try:
            self._partition.expect_forwards(
                bool(self._owned.elsewhere or self._partition.loans.settling)
            )
            self._start(self._start_reading())
            await self._match()
            if self._committing is not None:
                await self._committing
            if self._partition.outbox.has_changes() or self._offsets_due_at() < math.inf:
                await self._commit(*self._partition.take_transaction(is_last=True))
        finally:
            self.is_serving = False
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _match(self) -> None:
        partition = self._partition
        while not self._is_ending:
            self._woken.clear()
            self._look_after_tasks()
            self._count_lateness()
            self._close_the_segment()
            is_busy = partition.work(self._size.limit)
            if partition.moves.need_takeover():
                return
            if is_busy and partition.backlog.is_empty():  # such as with filling a rebuilt pool
                self._around.janitor.hurry()
            if stamp := partition.intake.latest_stamp.take():
                self._around.clock.compare(stamp)
            if partition.backlog.has_room():
                self._has_room.set()
            is_full = partition.outbox.byte_count() >= self._size.limit
            if self._committing is None and self._is_time_to_commit(is_full):
                self._committing = self._start(self._commit(*partition.take_transaction()))
                is_busy, is_full = is_busy or is_full, False
            elif self._committing is None and partition.backlog.is_empty():
                self.has_got_on = self.has_got_on or not is_busy
            self._update_lag()
            await (give_way() if is_busy else self._sleep(is_full))

    def _look_after_tasks(self) -> None:
        self.active_at = time.monotonic()
        for task in [task for task in self._tasks if task.done()]:
            self._tasks.remove(task)
            task.result()
            self._committing = None if task is self._committing else self._committing
            self._renewing = None if task is self._renewing else self._renewing
        is_outdated = not self.has_latest_pools() or self._partition.rebuild_at() <= self._clock()
        if is_outdated and self._renewing is None:
            self._renewing = self._start(self._renew())

    def _close_the_segment(self) -> None:
        """Writes again after a lull, as Kafka compacts a segment only once a later record comes."""
        if self.active_at > self._stored_at + self._around.routes.layout.segment_seconds + 1:
            self._stored_at = math.inf
            self._partition.progress.store_again()

    def _is_time_to_commit(self, is_full: bool) -> bool:
        if not self._partition.outbox.has_changes():
            return self._offsets_due_at() <= self._clock()
        is_batching = time.monotonic() < self._committed_at + _LONGEST_BATCHING
        return is_full or not (is_batching and self._partition.backlog.is_long())

    async def _sleep(self, is_full: bool) -> None:
        """Sleeps until a fetch, the end of a commit, or a deadline."""
        deadline = math.inf if is_full else self._partition.next_deadline()
        if self._committing is None:
            is_waiting = self._partition.outbox.has_changes()
            due = self._clock() + _LONGEST_BATCHING if is_waiting else self._offsets_due_at()
            deadline = min(deadline, due)
        if self._renewing is None:
            deadline = min(deadline, self._partition.rebuild_at())
        alarm = asyncio.get_running_loop().call_later(
            max(0.0, min(deadline - self._clock(), 5.0)), self.wake
        )
        await self._woken.wait()
        alarm.cancel()

    async def _read(self, reader: Reader) -> None:
        while True:
            while not self._partition.backlog.has_room():
                self._has_room.clear()
                await self._has_room.wait()
            position = reader.position
            fetch = await reader.read()
            if fetch.next_offset != position:
                self._partition.progress.note(fetch)
                self._partition.receive(self._owned.starts[reader.source].amend(fetch))
                self.wake()
            self._update_lag()
            if (words := reader.hindrance()) is None:
                self._hindrances.pop(reader, None)
            elif reader not in self._hindrances or self._hindrances[reader][0] != words:
                self._hindrances[reader] = words, time.monotonic()

    async def _commit(self, transaction: Transaction, stats: TransactionStats) -> None:
        around = self._around
        await around.watch.are_sound.wait()
        started, events = time.monotonic(), around.cluster.settings.events_topic
        self.is_publishing = any(target.topic == events for target in transaction.records)
        try:
            async with self._size.committing(around.cluster, stats.byte_count):
                await self._owned.producer.commit(around.cluster.settings.group_id, transaction)
        finally:
            for pool in stats.retired:
                around.janitor.dispose(dismantle(pool, self._clock()))
        self._committed_at = time.monotonic()
        self.has_published, self.is_publishing = self.has_published or self.is_publishing, False
        self.has_got_on = self.has_got_on or (self.is_serving and stats.byte_count > 0)
        changes = transaction.records[around.routes.changelog(self._number)]
        if changes and not is_position_key(changes[0][0]):  # those come last
            self._stored_at = self._committed_at
        if stats.ends_a_rewrite:
            log.info("the changelog of partition %d has been written anew", self._number)
        around.metrics.committed(self._number, stats, self._committed_at - started)

    async def _renew(self) -> None:
        routes, before = self._around.routes, self._partition.outbox.routes.layout.topic_ids
        if self._partition.must_send_a_pool_away(routes):
            self.end()
            return
        await renew(self._partition, routes, self._clock)
        inputs = [reader.source.topic for reader in self._owned.readers]
        if any(routes.layout.topic_ids[topic] != before[topic] for topic in inputs):
            self.end()

    async def _start_reading(self) -> None:
        requests, *forward = self._owned.readers
        for reader in forward:
            self._start(self._read(reader))
        deadline = time.monotonic() + _LONGEST_SETTLING
        while self._partition.loans.settling and time.monotonic() < deadline:
            await asyncio.sleep(0.02)
        self._partition.end_settling()
        self._start(self._read(requests))
        self.wake()
        if self._owned.elsewhere:
            await await_forwards(self._around.cluster, self._owned)
        self._partition.expect_forwards(False)

    def _start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        task = asyncio.create_task(work)
        task.add_done_callback(self.wake)
        self._tasks.add(task)
        return task

    def _offsets_due_at(self) -> float:
        return self._partition.progress.offsets_due_at()

    def _count_lateness(self) -> None:
        if (lateness := self._clock() - self._partition.timers_due_at()) >= 0:
            self._around.metrics.timer_lateness.observe(lateness)

    def _update_lag(self) -> None:
        taken_in = self._partition.progress.positions
        self._around.metrics.lag[self._number] = sum(
            reader.end() - taken_in[reader.source] for reader in self._owned.readers
        )
