"""Looks at the topics now and then, for what no worker would notice by itself."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import TROUBLE, Cluster, describe
from streaming_matcher.kafka.reader import OPEN_TRANSACTION_ADVICE
from streaming_matcher.kafka.topic_ids import topic_ids
from streaming_matcher.kafka.workarounds import network_of
from streaming_matcher.monitoring.health import Stall
from streaming_matcher.service.topics import Layout, prepare_topics

log = logging.getLogger(__name__)

_INTERVAL = 1.0
_ENDS_TIMEOUT = 1.0
_REQUESTS_GRACE = 10.0  # that topic is the clients', so whoever deleted it may want to make it anew


class TopicWatch:
    def __init__(
        self, cluster: Cluster, layout: Layout, on_layout: Callable[[Layout], None]
    ) -> None:
        self.are_sound = asyncio.Event()  # nothing is written while they are not
        self.are_sound.set()
        self.stall: Stall | None = None
        self._cluster = cluster
        self._settings = cluster.settings
        self._layout = layout
        self._on_layout = on_layout
        self._sound_at = time.monotonic()
        self._looked_at = 0.0  # at the events topic, with an answer
        self._open_since: dict[tuple[TopicPartition, int], float] = {}

    async def run(self) -> None:
        has_failed = False
        while True:
            try:
                async with (
                    self._cluster.consumer() as everything,
                    self._cluster.consumer(isolation_level="read_committed") as committed,
                ):
                    while True:
                        stall = await self._check_topics(everything)
                        self.stall = stall or await self._check_events(everything, committed)
                        has_failed = False
                        await asyncio.sleep(_INTERVAL)
            except TROUBLE as error:
                if has_failed:  # one closed connection is no outage
                    self.stall = Stall("kafka", f"cannot look at the topics: {describe(error)}")
                has_failed = True
                await asyncio.sleep(_INTERVAL)

    async def _check_topics(self, consumer: AIOKafkaConsumer) -> Stall | None:
        async with self._cluster.step("looking at the topics"):
            present = await topic_ids(network_of(consumer), self._settings.topics)
        known = self._layout.topic_ids
        if present == known and self.are_sound.is_set():
            self._sound_at = time.monotonic()
            return None
        self.are_sound.clear()
        requests = self._settings.requests_topic
        if requests not in present and time.monotonic() < self._sound_at + _REQUESTS_GRACE:
            return Stall("topic", f"topic {requests} has been deleted, or hidden by an ACL")
        try:
            self._layout = await prepare_topics(self._cluster, self._layout)
        except MatcherError as error:
            return Stall("topic", str(error))
        for topic, id in self._layout.topic_ids.items():
            if id != known[topic] or topic not in present:
                log.error("topic %s has been deleted, and made anew", topic)
        self._on_layout(self._layout)
        self.are_sound.set()
        return None

    async def _check_events(
        self, everything: AIOKafkaConsumer, committed: AIOKafkaConsumer
    ) -> Stall | None:
        """Consumers see nothing behind an open transaction, whoever left it."""
        topic, now = self._settings.events_topic, time.monotonic()
        partitions = [TopicPartition(topic, n) for n in range(self._layout.event_partitions)]
        with suppress(*TROUBLE):  # such as a partition with no leader, which its writers report
            async with asyncio.timeout(_ENDS_TIMEOUT):
                ends = await everything.end_offsets(partitions)
                stable = await committed.end_offsets(partitions)
            found = [(each, stable[each]) for each in partitions if stable[each] < ends[each]]
            self._open_since = {each: self._open_since.get(each, now) for each in found}
            self._looked_at = now
        for (partition, offset), since in self._open_since.items():
            if self._looked_at - since > self._cluster.timeout:
                return Stall(
                    "open_transaction",
                    f"consumers are held up by a transaction that stays open in {topic}"
                    f"[{partition.partition}] at offset {offset}. {OPEN_TRANSACTION_ADVICE}",
                )
        return None
