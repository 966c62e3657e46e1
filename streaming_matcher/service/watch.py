"""Looks at the topics now and then, for what no worker would notice by itself."""

import asyncio
import logging
import time
from collections.abc import Callable

from aiokafka.client import AIOKafkaClient

from streaming_matcher.kafka.cluster import TROUBLE, Cluster, describe
from streaming_matcher.kafka.open_transactions import OpenTransaction, open_transactions
from streaming_matcher.kafka.topic_ids import topic_ids
from streaming_matcher.kafka.workarounds import may_tear_transactions, network_of
from streaming_matcher.service.routes import Routes

log = logging.getLogger(__name__)

_INTERVAL = 1.0


class TopicWatch:
    def __init__(self, cluster: Cluster, on_topic_ids: Callable[[dict[str, str]], None]) -> None:
        self.are_events_stuck = False
        self._cluster = cluster
        self._on_topic_ids = on_topic_ids
        self._open_since: dict[OpenTransaction, float] = {}

    async def run(self, routes: Routes) -> None:
        while True:
            try:
                async with self._cluster.consumer() as consumer:
                    while True:
                        async with self._cluster.step("looking at the topics"):
                            await self._look(network_of(consumer), routes)
                        await asyncio.sleep(_INTERVAL)
            except TROUBLE as error:  # the workers report an outage
                log.debug("cannot look at the topics: %s", describe(error))
                await asyncio.sleep(_INTERVAL)

    async def _look(self, client: AIOKafkaClient, routes: Routes) -> None:
        settings = self._cluster.settings
        self._on_topic_ids(
            await topic_ids(client, [settings.requests_topic, settings.forward_topic])
        )
        if settings.repair_transactions and may_tear_transactions(client):
            self._note_open(await open_transactions(client, routes.all_events()))

    def _note_open(self, found: list[OpenTransaction]) -> None:
        """Consumers see nothing behind an open transaction, whichever instance left it."""
        now = time.monotonic()
        self._open_since = {each: self._open_since.get(each, now) for each in found}
        stuck = [each for each in found if now - self._open_since[each] > self._cluster.timeout]
        if stuck and not self.are_events_stuck:
            log.warning(
                "not ready: consumers are held up by a transaction of producer %d that stays open "
                'in %s. If this lasts, see "A transaction that stays open" in docs/operations.md.',
                stuck[0].producer_id,
                stuck[0],
            )
        self.are_events_stuck = bool(stuck)
