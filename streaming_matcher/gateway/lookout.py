"""Keeps a follower on each partition of the events topic, and notices when Kafka is away."""

import asyncio
import logging
import time
from typing import Final

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from streaming_matcher.errors import MatcherError
from streaming_matcher.gateway.follower import Follower
from streaming_matcher.gateway.index import GRACE, Index
from streaming_matcher.gateway.journal import Journal
from streaming_matcher.gateway.links import Link
from streaming_matcher.gateway.sender import Sender
from streaming_matcher.gateway.watches import Watches
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.kafka.topic_ids import partition_counts, topic_ids
from streaming_matcher.kafka.workarounds import network_of

log = logging.getLogger(__name__)

_INTERVAL: Final = 1.0  # seconds
_LOOK_TIMEOUT: Final = 3.0


class Lookout:
    def __init__(
        self, cluster: Cluster, sender: Sender, index: Index, journal: Journal, watches: Watches
    ) -> None:
        self._link = Link("look at the topics")
        self.followers: list[Follower] = []
        self._cluster = cluster
        self._settings = cluster.settings
        self._sender = sender
        self._index = index
        self._journal = journal
        self._watches = watches
        self._tasks: list[asyncio.Task[None]] = []

    def links(self) -> list[Link]:
        return [self._link, *(each.link for each in self.followers)]

    def has_caught_up(self) -> bool:
        return bool(self.followers) and all(each.has_caught_up() for each in self.followers)

    async def run(self) -> None:
        try:
            await self._link.keep(self._keep_looking)
        finally:
            await self._stop_followers()

    async def _keep_looking(self) -> None:
        try:
            async with self._cluster.consumer(isolation_level="read_committed") as consumer:
                while True:
                    await self._look(consumer)
                    self._link.note_success()
                    done, _ = await asyncio.wait(
                        self._tasks, timeout=_INTERVAL, return_when=asyncio.FIRST_COMPLETED
                    )
                    for task in done:
                        task.result()  # a bug
        except TROUBLE as error:
            if not self._link.problem:
                raise
            raise await self._cause_of(error) from None

    async def _cause_of(self, error: Exception) -> Exception:
        """Makes a connection of its own, since aiokafka hides why one failed."""
        try:
            problem = await self._cluster.connection_problem()
        except MatcherError as refusal:
            problem = str(refusal)
        return ConnectionError(problem) if problem else error

    async def _look(self, consumer: AIOKafkaConsumer) -> None:
        settings = self._settings
        events, requests = settings.events_topic, settings.requests_topic
        counts, id = await self._describe(consumer)
        for topic in (requests, events):
            if topic not in counts:
                raise OSError(f"topic {topic} has been deleted, or hidden by an ACL")
        # A service that has yet to run will make its topics as large as that of the requests.
        homes = counts.get(settings.forward_topic) or self._sender.homes or counts[requests]
        self._sender.homes = min(homes, counts[requests])
        if id != self._journal.topic_id or any(each.is_past_the_end for each in self.followers):
            if self.followers:
                log.error("topic %s has been cut short, or made anew", events)
                await self._stop_followers()
                self._index.forget_all(time.time())
            self._journal.start_afresh(id)
        sources = [TopicPartition(events, n) for n in range(len(self.followers), counts[events])]
        if sources:
            await network_of(consumer).add_topic(events)
            await self._follow(sources, Offsets(self._cluster, consumer))

    async def _describe(self, consumer: AIOKafkaConsumer) -> tuple[dict[str, int], str]:
        """Returns each topic's number of partitions, and the id of the events topic.

        It asks random brokers until one answers, since one dead broker is no outage.
        """
        settings, network = self._settings, network_of(consumer)
        topics = [settings.requests_topic, settings.events_topic, settings.forward_topic]
        async with asyncio.timeout(_LOOK_TIMEOUT):
            while True:
                try:
                    async with asyncio.timeout(_LOOK_TIMEOUT / 3):
                        ids = await topic_ids(network, [settings.events_topic])
                        counts = await partition_counts(network, topics)
                    if settings.events_topic in ids or settings.events_topic not in counts:
                        return counts, ids.get(settings.events_topic, "")
                except (KafkaError, TimeoutError):
                    await asyncio.sleep(0.05)

    async def _follow(self, sources: list[TopicPartition], offsets: Offsets) -> None:
        since = time.time() - self._index.longest_window - GRACE
        backlogs = {
            source: range(min(await offsets.first_since(source, since), held.stop), held.stop)
            for source, held in (await offsets.bounds(sources)).items()
        }
        # All in one step, or the first could seem to be all that there is to read.
        has_grown, parts = bool(self.followers), (self._index, self._journal, self._watches)
        for source, backlog in backlogs.items():
            follower = Follower(self._cluster, source.partition, backlog, *parts)
            if has_grown:
                follower.count_as_caught_up()
            self.followers.append(follower)
            self._tasks.append(asyncio.create_task(follower.run()))

    async def _stop_followers(self) -> None:
        tasks, self._tasks, self.followers = self._tasks, [], []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
