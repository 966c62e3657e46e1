"""Gathers why an instance is stalled, for its log, its metrics and its health checks."""

import asyncio
import logging
import time
from collections.abc import Mapping

from streaming_matcher.kafka.cluster import Refused
from streaming_matcher.monitoring.health import Stall
from streaming_matcher.service.surroundings import Surroundings
from streaming_matcher.service.worker import Worker

log = logging.getLogger(__name__)

_INTERVAL = 0.25
_DIAGNOSIS_INTERVAL = 1.0
_REMIND_AFTER = 60.0
_OUT_OF_GROUP_AFTER = 8.0  # a rebalance that waits for no dead member takes under a second
# Every step has a time limit, so silence for this many of them is a bug that a restart may mend.
_HUNG_AFTER_STEPS = 30


class Vitals:
    def __init__(self, around: Surroundings, workers: Mapping[int, Worker]) -> None:
        self._around = around
        self._workers = workers
        self._connection: Stall | None = None
        self._logged_at: dict[Stall, float] = {}
        self._stalled_since: float | None = None

    async def run(self) -> None:
        around = self._around
        while True:
            await asyncio.sleep(_INTERVAL)
            around.metrics.clock_steps += around.clock.has_stepped()
            around.metrics.memory = around.budget.used, around.budget.limit
            around.metrics.mark_time()
            health, hang = around.metrics.health, self._hang()
            if hang and not health.hang:
                log.error("%s, so /healthz fails", hang)
            health.stalls, health.hang = self._stalls(), hang
            self._log(health.stalls)

    async def diagnose(self) -> None:
        """Kafka's client hides why it cannot connect, so in trouble a connection is made here."""
        around = self._around
        while True:
            await asyncio.sleep(_DIAGNOSIS_INTERVAL)
            found = None
            is_out = not around.membership.is_member and around.membership.trouble
            if is_out or around.watch.stall or any(w.is_failing for w in self._workers.values()):
                try:
                    if problem := await around.cluster.connection_problem():
                        found = Stall("kafka", problem)
                except Refused as refusal:
                    found = Stall("sign_in", str(refusal))
            self._connection = found

    def _stalls(self) -> list[Stall]:
        if self._connection:  # which explains all the others
            return [self._connection]
        stalls = [self._around.watch.stall, self._group_stall()]
        stalls += [worker.stall() for worker in self._workers.values()]
        return [stall for stall in stalls if stall]

    def _group_stall(self) -> Stall | None:
        membership = self._around.membership
        if time.monotonic() - (membership.out_since or time.monotonic()) < _OUT_OF_GROUP_AFTER:
            return None
        group = self._around.cluster.settings.group_id
        why = membership.trouble or "it is still rebalancing"
        return Stall("group", f"waiting for the consumer group {group}: {why}")

    def _hang(self) -> str:
        parts = {f"partition {number}": each.active_at() for number, each in self._workers.items()}
        parts["the membership of the group"] = self._around.membership.active_at
        timeout = _HUNG_AFTER_STEPS * self._around.cluster.timeout
        for name, active_at in parts.items():
            if time.monotonic() - active_at > timeout:
                return f"{name} has hung for over {timeout:g} s"
        return ""

    def _log(self, stalls: list[Stall]) -> None:
        now = time.monotonic()
        self._logged_at = {s: at for s, at in self._logged_at.items() if now < at + _REMIND_AFTER}
        for stall in stalls:
            if stall not in self._logged_at:
                self._logged_at[stall] = now
                log.warning("stalled (%s): %s", *stall)
        if stalls and self._stalled_since is None:
            self._stalled_since = now
        elif not stalls and self._stalled_since is not None:
            log.info("no longer stalled, after %.0f s", now - self._stalled_since)
            self._stalled_since, self._logged_at = None, {}
