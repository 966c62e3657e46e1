"""Runs one partition for as long as the group gives it to this process.

Each partition has its own producer, since aiokafka can fence only by transactional id.
"""

import asyncio
import logging
import math
import time

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import TROUBLE, denial, describe
from streaming_matcher.kafka.repair import UnknownVerdict
from streaming_matcher.monitoring.health import Stall
from streaming_matcher.service.commit_size import CommitSize
from streaming_matcher.service.surroundings import Surroundings
from streaming_matcher.service.takeover import take_over
from streaming_matcher.service.tenure import Tenure

log = logging.getLogger(__name__)

_STOP_TIMEOUT = 5.0
_LONGEST_BACKOFF = 2.0
_SUSPECT_FOR = 60.0  # seconds after its events failed, unless it publishes some


class Worker:
    """After any error it drops all of the partition's state, and takes it over afresh."""

    def __init__(self, number: int, around: Surroundings) -> None:
        self._number = number
        self._around = around
        self._epoch = around.clock.epoch  # of the times that the partition holds
        self._size = CommitSize()
        self._tenure: Tenure | None = None
        self._is_stopping = False
        self._failures = 0  # since it last got on
        self._last_failure, self._failed_at = "", -math.inf
        # Counted apart, since after a restore it may be idle until the same timer fires again.
        self._failures_to_publish = 0
        self._tried_at = math.inf  # when the takeover under way began
        self.task = asyncio.create_task(self._run())

    @property
    def is_serving(self) -> bool:
        return self._tenure is not None and self._tenure.is_serving

    @property
    def is_failing(self) -> bool:
        return self._failures > 0 and not (self._tenure and self._tenure.has_got_on)

    def has_latest_pools(self) -> bool:
        """Whether it has the latest pools, or will have before it takes in another record."""
        return self._tenure is None or self._tenure.has_latest_pools()

    def active_at(self) -> float:
        """When it last showed life. Infinite while it rightly waits for the group or the topics."""
        return self._tried_at if self._tenure is None else self._tenure.active_at

    def stall(self) -> Stall | None:
        has_published = self._tenure is not None and self._tenure.has_published
        is_suspect = not has_published and time.monotonic() < self._failed_at + _SUSPECT_FOR
        if (self.is_failing and self._failures > 1) or (
            is_suspect and self._failures_to_publish > 1
        ):
            return Stall(
                "partition", f"partition {self._number} keeps failing: {self._last_failure}"
            )
        return None if self._tenure is None else self._tenure.stall()

    async def stop(self) -> None:
        """Commit what is decided, if the broker answers. Otherwise the next owner redoes it."""
        self._is_stopping = True
        if self.is_serving:
            self.start_over()
            await asyncio.wait([self.task], timeout=_STOP_TIMEOUT)
        while not self.task.done():  # a client that is closing can swallow a cancellation
            self.task.cancel()
            await asyncio.wait([self.task], timeout=_STOP_TIMEOUT)
        if not self.task.cancelled():
            self.task.exception()  # several may meet one fatal error, which is told of once
        self._around.metrics.stopped.discard(self._number)

    def start_over(self) -> None:
        """Commit what is decided, and take the partition over afresh."""
        if self._tenure is not None:
            self._tenure.end()

    def wake(self) -> None:
        """Tells it of new routes, which need no takeover."""
        if self._tenure is not None:
            self._tenure.wake()

    async def _run(self) -> None:
        while not self._is_stopping:
            await self._await_the_go_ahead()
            try:
                await self._serve()
            except UnknownVerdict as doubt:
                await self._stand_still(doubt)
            except MatcherError:
                raise
            except Exception as error:
                if denied := denial(error):
                    raise denied from None
                self._note_failure(error)
            if self._failures:
                await asyncio.sleep(min(0.05 * 2 ** min(self._failures - 1, 9), _LONGEST_BACKOFF))

    async def _await_the_go_ahead(self) -> None:
        """A takeover fences whoever has the partition, so a stale owner must not try one."""
        membership, self._tried_at = self._around.membership, math.inf
        await self._around.watch.are_sound.wait()
        await membership.confirm()
        while self._number not in membership.assigned:
            await asyncio.sleep(0.1)
            await membership.confirm()
        self._tried_at = time.monotonic()

    async def _serve(self) -> None:
        around, number, epoch = self._around, self._number, self._around.clock.epoch
        shift = epoch - self._epoch
        # If a takeover fails, its shift may or may not be stored. Let nobody age by it.
        self._epoch = min(self._epoch, epoch)

        def clock() -> float:
            """Unix time that a step of the system's clock does not move."""
            return epoch + time.monotonic()

        async with take_over(around, number, clock, shift, self._size) as ownership:
            self._epoch = epoch
            around.metrics.stopped.discard(number)
            self._tenure = Tenure(number, around, ownership, clock, self._size)
            if around.clock.epoch != epoch:
                self._tenure.end()
            try:
                await self._tenure.run(restore_seconds=time.monotonic() - self._tried_at)
            finally:
                self._failures = 0 if self._tenure.has_got_on else self._failures
                if self._tenure.has_published:
                    self._failures_to_publish = 0
                self._failures_to_publish += self._tenure.is_publishing
                self._tenure, self._tried_at = None, time.monotonic()
                around.metrics.released(number)

    def _note_failure(self, error: Exception) -> None:
        self._failures += 1
        is_new = self._failures == 1 or self._last_failure != describe(error)
        self._last_failure, self._failed_at = describe(error), time.monotonic()
        if is_new and not isinstance(error, TROUBLE):
            log.error("partition %d starts over because of a bug", self._number, exc_info=error)
        elif is_new:  # one that comes again is a stall, of which the log is reminded
            log.warning("partition %d starts over: %s", self._number, self._last_failure)
        log.debug("partition %d failed here:", self._number, exc_info=error)

    async def _stand_still(self, doubt: UnknownVerdict) -> None:
        """Reports it as stopped until the next try, as an operator may end the transaction."""
        stopped = self._around.metrics.stopped
        if self._number not in stopped:
            log.error("partition %d is stopped: %s", self._number, doubt)
        stopped.add(self._number)
        await asyncio.sleep(_LONGEST_BACKOFF)
