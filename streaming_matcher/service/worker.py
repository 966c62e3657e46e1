"""Runs one partition for as long as the group gives it to this process."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any

from streaming_matcher.kafka.cluster import TROUBLE, Cluster, denial, describe
from streaming_matcher.kafka.reader import Fetch, Reader
from streaming_matcher.kafka.repair import UnknownVerdict
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.monitoring.metrics import Metrics, TransactionStats
from streaming_matcher.pools.engine import Engine
from streaming_matcher.service.clock import SteadyClock
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.takeover import Ownership, await_forwards, take_over

log = logging.getLogger(__name__)

_MOST_UNCOMMITTED = 5_000  # records; past this, reading waits for the commit under way
_STOP_PATIENCE = 5.0
_LONGEST_BACKOFF = 2.0


class Worker:
    def __init__(
        self,
        number: int,
        cluster: Cluster,
        routes: Routes,
        metrics: Metrics,
        clock: SteadyClock,
        confirm_ownership: Callable[[int], Awaitable[None]],
    ) -> None:
        self.is_serving = False
        self.topic_ids: dict[str, str] = {}  # of the topics that it reads
        self._number = number
        self._cluster = cluster
        self._routes = routes
        self._metrics = metrics
        self._confirm_ownership = confirm_ownership
        self._stopping: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._clock = clock
        self._epoch = clock.epoch  # of the times that the partition holds
        self._outdated: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._rerouted: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        """Commit what is decided, if the broker answers. Otherwise the next owner redoes it."""
        if not self._stopping.done():
            self._stopping.set_result(None)
        if self.is_serving:
            await asyncio.wait([self.task], timeout=_STOP_PATIENCE)
        self.task.cancel()
        await asyncio.wait([self.task])
        self._metrics.stopped.discard(self._number)

    def start_over(self) -> None:
        """Commit what is decided, and take the partition over afresh."""
        if not self._outdated.done():
            self._outdated.set_result(None)

    def reload(self, routes: Routes) -> None:
        """Commit what is decided, and go on with these pools. It needs no takeover."""
        self._routes = routes
        if not self._rerouted.done():
            self._rerouted.set_result(None)

    async def _run(self) -> None:
        backoff = 0.05
        while not self._stopping.done():
            # A takeover fences whoever has the partition, so a stale owner must not try one.
            await self._confirm_ownership(self._number)
            started = time.monotonic()
            self._outdated, self.topic_ids = asyncio.get_running_loop().create_future(), {}
            epoch = self._clock.epoch
            shift = epoch - self._epoch
            # If a takeover fails, its shift may or may not be stored. Let nobody age by it.
            self._epoch = min(self._epoch, epoch)
            try:
                async with take_over(
                    self._cluster, self._routes, self._number, self._metrics, shift
                ) as ownership:
                    self._epoch = epoch
                    await self._serve(ownership, time.monotonic() - started)
            except UnknownVerdict as doubt:
                await self._stand_still(doubt)
            except TROUBLE as error:
                if denied := denial(error):
                    raise denied from None
                log.warning("partition %d starts over: %s", self._number, describe(error))
                log.debug("partition %d failed here:", self._number, exc_info=True)
                served_long = time.monotonic() - started > _LONGEST_BACKOFF
                backoff = 0.05 if served_long else min(2 * backoff, _LONGEST_BACKOFF)
                await asyncio.sleep(backoff)

    async def _stand_still(self, doubt: UnknownVerdict) -> None:
        """Until the next try, since an operator may end the transaction by other means."""
        if self._number not in self._metrics.stopped:
            log.error("partition %d is stopped: %s", self._number, doubt)
        self._metrics.stopped.add(self._number)
        await asyncio.sleep(_LONGEST_BACKOFF)

    async def _serve(self, ownership: Ownership, restore_seconds: float) -> None:
        self._metrics.stopped.discard(self._number)
        self.topic_ids = ownership.topic_ids
        ownership.partition.expect_forwards(bool(ownership.elsewhere))
        await self._take_in(ownership, ownership.starts)
        self._metrics.restored(self._number, ownership.partition.engine.pools, restore_seconds)
        try:
            # Proves that this process may write, and brings the gauges up to date.
            await self._commit(ownership, *ownership.partition.take_transaction(self._now()))
            self._metrics.skipped_offsets += ownership.skipped
            log.info("partition %d restored in %.2f s", self._number, restore_seconds)
            self.is_serving = True
            await self._match(ownership)
            while not self._is_ending():
                await self._reload(ownership)
                await self._match(ownership)
        finally:
            self.is_serving = False
            self._metrics.released(self._number)

    def _is_ending(self) -> bool:
        return self._stopping.done() or self._outdated.done()

    async def _reload(self, ownership: Ownership) -> None:
        """What was only looked at is read again, since the new settings may read it otherwise."""
        partition = ownership.partition
        await asyncio.to_thread(partition.reload, self._routes)  # as at a takeover
        starts = [
            reader.go_back(partition.positions[reader.source]) for reader in ownership.readers
        ]
        await self._take_in(ownership, starts)
        self._metrics.own(self._number, partition.engine.pools)
        await self._commit(ownership, *partition.take_transaction(self._now()))

    async def _match(self, ownership: Ownership) -> None:
        """Sleeps until a fetch, a deadline or the end of a commit. Matching goes on during one."""
        partition = ownership.partition
        reads = {asyncio.create_task(_read_news(reader)): reader for reader in ownership.readers}
        commits: list[asyncio.Task[None]] = []  # none or one
        forwards: list[asyncio.Task[None]] = []  # none or one
        if ownership.elsewhere:
            forwards.append(asyncio.create_task(await_forwards(self._cluster, ownership)))
        self._rerouted = asyncio.get_running_loop().create_future()
        try:
            while partition.routes is self._routes and not self._is_ending():
                self._fire_timers(partition.engine)
                if commits and commits[0].done():
                    commits.pop().result()
                if not commits and partition.has_changes():
                    taken = partition.take_transaction(self._now())
                    commits.append(asyncio.create_task(self._commit(ownership, *taken)))

                has_room = partition.records_taken_in < _MOST_UNCOMMITTED
                wakers: list[asyncio.Future[Any]] = [self._stopping, self._outdated, self._rerouted]
                wakers += commits
                wakers += [*reads, *forwards] if has_room else []
                woken = await self._sleep(wakers, partition.engine.next_deadline())
                if finished := [read for read in reads if read in woken]:
                    fetches = [read.result() for read in finished]
                    for reader in [reads.pop(read) for read in finished]:
                        reads[asyncio.create_task(_read_news(reader))] = reader
                    self._metrics.lag[self._number] = sum(r.lag() for r in ownership.readers)
                    await self._take_in(ownership, fetches)
                elif forwards and forwards[0] in woken:
                    forwards.pop().result()
                    partition.expect_forwards(False)
                    await self._take_in(ownership, [])

            await asyncio.gather(*commits)
            if partition.has_changes():
                await self._commit(ownership, *partition.take_transaction(self._now()))
        finally:
            tasks: list[asyncio.Task[Any]] = [*reads, *commits, *forwards]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _fire_timers(self, engine: Engine) -> None:
        now = self._now()
        if (lateness := now - engine.next_deadline()) >= 0:
            self._metrics.timer_lateness.observe(lateness)
            engine.catch_up(now)

    async def _sleep(
        self, wakers: "list[asyncio.Future[Any]]", deadline: float
    ) -> "set[asyncio.Future[Any]]":
        timeout = None if deadline == math.inf else max(0.0, deadline - self._now())
        return (await asyncio.wait(wakers, timeout=timeout, return_when=asyncio.FIRST_COMPLETED))[0]

    async def _take_in(self, ownership: Ownership, fetches: list[Fetch]) -> None:
        """Gives the event loop a turn now and then, which keeps the connections alive."""
        partition = ownership.partition
        for fetch in fetches:
            if fetch.records and fetch.source.topic == self._routes.settings.requests_topic:
                self._clock.compare((fetch.records[-1].timestamp or 0) / 1000)
        if self._outdated.done():  # the next takeover reads them again
            return
        for _ in partition.see(fetches, self._now):
            await asyncio.sleep(0)
        for _ in partition.take_in(self._now):
            self._fire_timers(partition.engine)
            await asyncio.sleep(0)

    async def _commit(
        self, ownership: Ownership, transaction: Transaction, stats: TransactionStats
    ) -> None:
        started = time.monotonic()
        async with self._cluster.step("committing"):
            await ownership.producer.commit(self._cluster.settings.group_id, transaction)
        self._metrics.committed(stats, time.monotonic() - started)

    def _now(self) -> float:
        """Unix time that a step of the system's clock does not move."""
        return self._epoch + time.monotonic()


async def _read_news(reader: Reader) -> Fetch:
    position = reader.position
    while (fetch := await reader.read()).next_offset == position:
        pass
    return fetch
