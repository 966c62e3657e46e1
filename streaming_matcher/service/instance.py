"""The running service: a worker for each partition that the group assigns, and the HTTP server."""

import asyncio
import gc
import logging
from collections.abc import Mapping
from typing import Any

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.membership import Membership
from streaming_matcher.monitoring.http import serve_http
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.optimality import watch_optimality
from streaming_matcher.pools.pool import PoolRules
from streaming_matcher.service.clock import SteadyClock
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.topics import prepare_topics
from streaming_matcher.service.watch import TopicWatch
from streaming_matcher.service.worker import Worker

log = logging.getLogger(__name__)

_OUTAGE_CHECK_INTERVAL = 5.0


class Service:
    def __init__(self, settings: Settings, rules: Mapping[str, PoolRules]) -> None:
        self.metrics = Metrics(settings.pools, self.is_ready)
        self.url = ""
        self._settings = settings
        self._rules = rules
        self._routes: Routes | None = None  # once the topics are known
        self._cluster = Cluster(settings.kafka)
        self._changed = asyncio.Event()
        self._membership = Membership(self._cluster, self._changed.set)
        self._clock = SteadyClock(self._start_all_over)
        self._watch = TopicWatch(self._cluster, self._compare_topic_ids)
        self._workers: dict[int, Worker] = {}

    def is_ready(self) -> bool:
        serving = {number for number, worker in self._workers.items() if worker.is_serving}
        is_working = self._membership.is_member and serving >= self._membership.assigned
        return is_working and not self._watch.are_events_stuck

    def use_pools(
        self, settings: Mapping[str, PoolSettings], rules: Mapping[str, PoolRules]
    ) -> None:
        self._rules = rules
        self.metrics.configure(settings)
        if self._routes is not None:
            self._routes = self._routes.with_rules(rules)
            for worker in self._workers.values():
                worker.reload(self._routes)

    async def run(self) -> None:
        """Until cancelled. It then commits what is decided, and leaves the group."""
        _spare_the_collector()
        async with serve_http(self._settings.http.listen, self.metrics) as self.url:
            log.info("live page and metrics at %s", self.url)
            await self._cluster.wait_until_reachable()
            try:
                layout = await prepare_topics(self._cluster)
            except TROUBLE as error:
                raise self._cluster.explain(error) from None
            self._routes = Routes(self._settings.kafka, layout, self._rules)
            helpers = [
                asyncio.create_task(self._membership.run()),
                asyncio.create_task(watch_optimality(self.metrics.pools, self.metrics.rules)),
                asyncio.create_task(self._report_outages()),
                asyncio.create_task(self._count_clock_steps()),
                asyncio.create_task(self._watch.run(self._routes)),
            ]
            for helper in helpers:
                helper.add_done_callback(lambda _: self._changed.set())
            try:
                await self._follow_assignments(helpers)
            finally:
                # Workers first: once this member has left, the next owner fences them.
                await self._stop_workers(set(self._workers))
                for helper in helpers:
                    helper.cancel()
                await asyncio.gather(*helpers, return_exceptions=True)

    async def _follow_assignments(self, helpers: "list[asyncio.Task[Any]]") -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            for task in [*helpers, *(worker.task for worker in self._workers.values())]:
                if task.done():
                    task.result()
            assigned = self._membership.assigned
            if assigned != self._workers.keys():
                log.info("assigned partitions: %s", sorted(assigned))
            for number in assigned - self._workers.keys():
                assert self._routes is not None
                worker = Worker(
                    number,
                    self._cluster,
                    self._routes,
                    self.metrics,
                    self._clock,
                    self._membership.confirm,
                )
                worker.task.add_done_callback(lambda _: self._changed.set())
                self._workers[number] = worker
            await self._stop_workers(self._workers.keys() - assigned)

    async def _stop_workers(self, numbers: set[int]) -> None:
        await asyncio.gather(*(self._workers[number].stop() for number in numbers))
        for number in numbers:
            del self._workers[number]

    def _start_all_over(self) -> None:
        for worker in self._workers.values():
            worker.start_over()

    def _compare_topic_ids(self, present: dict[str, str]) -> None:
        for worker in self._workers.values():
            if any(present.get(topic, id) != id for topic, id in worker.topic_ids.items()):
                worker.start_over()

    async def _count_clock_steps(self) -> None:
        while True:
            await asyncio.sleep(1)
            self.metrics.clock_steps += self._clock.has_stepped()

    async def _report_outages(self) -> None:
        was_out = False
        while True:
            await asyncio.sleep(_OUTAGE_CHECK_INTERVAL)
            is_out = not self._membership.is_member
            if is_out and was_out:
                servers = self._settings.kafka.bootstrap_servers
                log.warning("not ready: waiting for the consumer group on Kafka at %s", servers)
            was_out = is_out


def _spare_the_collector() -> None:
    """The engine leaves no cycles, and scanning its waiting requests would only cause pauses."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)
