"""The running service: a worker for each partition that the group assigns, and the HTTP server."""

import asyncio
import logging
import sys
from collections.abc import Collection, Mapping
from typing import Any

from streaming_matcher.config.groups import check_groups
from streaming_matcher.config.pool_builder import pools_as_run
from streaming_matcher.config.settings import Settings
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.membership import Membership
from streaming_matcher.monitoring.http import serve_http
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.optimality import watch_optimality
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.service.clock import SteadyClock
from streaming_matcher.service.janitor import Janitor
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.surroundings import Surroundings
from streaming_matcher.service.topics import Layout, prepare_topics
from streaming_matcher.service.vitals import Vitals
from streaming_matcher.service.watch import TopicWatch
from streaming_matcher.service.worker import Worker

log = logging.getLogger(__name__)

# The event loop gives the interpreter up at each system call, and gets it back from a thread that
# builds pools only after this long. Python's 5 ms would add up to seconds.
_SWITCH_INTERVAL = 0.0002


class Service:
    fixed_keys: Collection[str] = ("kafka", "http")

    def __init__(self, settings: Settings, blueprints: Mapping[str, Blueprint]) -> None:
        self.check(settings)
        self.metrics = Metrics(pools_as_run(settings, blueprints), self.is_ready)
        self.reloads = self.metrics.reloads
        self.url = ""
        self._listen = settings.http.listen
        self._blueprints = blueprints
        self._cluster = Cluster(settings.kafka)
        self._changed = asyncio.Event()
        self._membership = Membership(self._cluster, self._changed.set)
        self._budget = MemoryBudget(settings.service.max_memory)
        self._around: Surroundings | None = None  # once the topics are known
        self._workers: dict[int, Worker] = {}

    def is_ready(self) -> bool:
        serving = {number for number, worker in self._workers.items() if worker.is_serving}
        is_working = self._membership.is_member and serving >= self._membership.assigned
        return is_working and not self.metrics.health.stalls

    def check(self, settings: Settings) -> None:
        check_groups(settings)

    async def reload(self, settings: Settings, blueprints: Mapping[str, Blueprint]) -> None:
        """Returns once no record is taken in under the earlier pools any more."""
        if (limit := settings.service.max_memory) != self._budget.limit:
            log.info("max_memory is now %s", limit.human_readable(decimal=True, separator=" "))
        self._blueprints, self._budget.limit = blueprints, limit
        self.metrics.configure(pools_as_run(settings, blueprints))
        if self._around is not None:
            self._reroute(self._around.routes.layout)
        while not all(worker.has_latest_pools() for worker in self._workers.values()):
            await asyncio.sleep(0.005)

    async def run(self) -> None:
        """Serves until it is cancelled, and then commits what is decided."""
        sys.setswitchinterval(_SWITCH_INTERVAL)
        async with serve_http(self._listen, self.metrics) as self.url:
            log.info("live page and metrics at %s", self.url)
            await self._cluster.wait_until_reachable()
            try:
                await self._membership.look_before_joining()
                self._around = self._surroundings(await prepare_topics(self._cluster))
            except TROUBLE as error:
                raise self._cluster.explain(error) from None
            helpers = self._start_helpers(self._around)
            try:
                await self._follow_assignments(self._around, helpers)
            finally:
                # Workers first: once this member has left, the next owner fences them.
                await self._stop_workers(set(self._workers))
                for helper in helpers:
                    helper.cancel()
                await asyncio.gather(*helpers, return_exceptions=True)

    def _surroundings(self, layout: Layout) -> Surroundings:
        return Surroundings(
            self._cluster,
            self._membership,
            TopicWatch(self._cluster, layout, self._reroute),
            self.metrics,
            SteadyClock(self._start_all_over),
            self._budget,
            Janitor(),
            Routes(self._cluster.settings, layout, self._blueprints),
        )

    def _start_helpers(self, around: Surroundings) -> "list[asyncio.Task[Any]]":
        vitals = Vitals(around, self._workers)
        helpers = [
            asyncio.create_task(work)
            for work in (
                around.membership.run(),
                around.watch.run(),
                around.janitor.run(),
                around.cluster.keep_tokens_fresh(),
                vitals.run(),
                vitals.diagnose(),
                watch_optimality(self.metrics.pools, self.metrics.formats),
            )
        ]
        for helper in helpers:
            helper.add_done_callback(lambda _: self._changed.set())
        return helpers

    async def _follow_assignments(
        self, around: Surroundings, helpers: "list[asyncio.Task[Any]]"
    ) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            self._raise_any_failure(helpers)
            assigned = self._membership.assigned
            if assigned != self._workers.keys():
                log.info("assigned partitions: %s", sorted(assigned))
            for number in assigned - self._workers.keys():
                self._workers[number] = Worker(number, around)
                self._workers[number].task.add_done_callback(lambda _: self._changed.set())
            await self._stop_workers(self._workers.keys() - assigned)

    def _raise_any_failure(self, helpers: "list[asyncio.Task[Any]]") -> None:
        for task in [*helpers, *(worker.task for worker in self._workers.values())]:
            if task.done():
                task.result()

    async def _stop_workers(self, numbers: set[int]) -> None:
        await asyncio.gather(*(self._workers[number].stop() for number in numbers))
        for number in numbers:
            del self._workers[number]

    def _reroute(self, layout: Layout) -> None:
        assert self._around is not None
        self._around.routes = Routes(self._cluster.settings, layout, self._blueprints)
        for worker in self._workers.values():
            worker.wake()

    def _start_all_over(self) -> None:
        for worker in self._workers.values():
            worker.start_over()
