"""One end of a move: a stopped service's topics, with the right to write to them."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Literal

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import TROUBLE, Cluster
from streaming_matcher.kafka.group import open_group
from streaming_matcher.kafka.offsets import Offsets, committed_offsets, log_bounds
from streaming_matcher.kafka.repair import RepairScope, UnknownVerdict
from streaming_matcher.kafka.transaction import Transaction, TransactionalProducer
from streaming_matcher.service.changelog.records import Seal, Snapshot
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.relocation.seals import seal_record
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.topics import Layout


class Site:
    def __init__(
        self, cluster: Cluster, routes: Routes, offsets: Offsets, requests: list[TopicPartition]
    ) -> None:
        self.cluster, self.settings = cluster, cluster.settings
        self.routes, self.offsets, self.requests = routes, offsets, requests
        self.name = f"{self.settings.changelog_topic} at {self.settings.bootstrap_servers}"
        self.id = id_of_site(cluster, routes.layout)
        self.snapshots: list[Snapshot] = []  # of each home
        self._producers: list[TransactionalProducer] = []

    def id_of(self, topic: str) -> str | None:
        return self.routes.layout.topic_ids[topic] or None

    def seals(self) -> list[Seal]:
        return [each.seal for each in self.snapshots if each.seal is not None]

    async def ends(self) -> list[int]:
        """The end of each partition of the requests topic, with open transactions."""
        held = await log_bounds(self.cluster, self.requests)
        return [held[source].stop for source in self.requests]

    async def commit(self, transaction: Transaction, number: int = 0) -> None:
        async with naming(self.cluster), self.cluster.step("committing", timeouts=2):
            await self._producers[number].commit(self.settings.group_id, transaction)

    async def seal(
        self, state: Literal["left", "arriving"], other: "Site", ends: list[int]
    ) -> None:
        await self.set_seal(Seal(state, other.id, self.id_of(self.settings.requests_topic), ends))

    async def set_seal(self, seal: Seal | None) -> None:
        """Writes with each partition's producer, so it fails if an instance has taken one since."""
        for number in range(len(self.requests)):
            transaction = Transaction()
            transaction.records[self.routes.changelog(number)].append(seal_record(seal))
            await self.commit(transaction, number)

    async def take_over(self, stack: AsyncExitStack) -> None:
        """Fences and restores each partition as the service would, with any repair that is due."""
        routes, cluster = self.routes, self.cluster
        changelogs = [routes.changelog(home) for home in range(routes.homes)]
        written = {*changelogs, *routes.outputs(0), *self.requests}
        scope = RepairScope(written, self.settings.verdicts, lambda _: None)
        for number in range(len(self.requests)):
            producer = cluster.transactional_producer(routes.transactional_id(number), scope)
            self._producers.append(await stack.enter_async_context(producer))
        held, longest = await log_bounds(cluster, changelogs), routes.layout.longest_restore
        self.snapshots = [await restore(cluster, each, held[each], longest) for each in changelogs]


def id_of_site(cluster: Cluster, layout: Layout) -> str:
    """The changelog's id, or its name on a broker before Kafka 2.8, which has no ids."""
    return layout.topic_ids[cluster.settings.changelog_topic] or cluster.settings.changelog_topic


@asynccontextmanager
async def open_site(cluster: Cluster, layout: Layout) -> AsyncIterator[Site]:
    async with AsyncExitStack() as stack:
        async with naming(cluster):
            await require_stopped(cluster)
            offsets = await stack.enter_async_context(committed_offsets(cluster))
            requests = sorted(await offsets.partitions(cluster.settings.requests_topic))
            site = Site(cluster, Routes(cluster.settings, layout, {}), offsets, requests)
            await site.take_over(stack)
        yield site


async def require_stopped(cluster: Cluster) -> None:
    async with (
        naming(cluster),
        open_group(cluster) as group,
        cluster.step("looking at the group", timeouts=2),
    ):
        members = await group.members()
    if members:
        settings = cluster.settings
        raise MatcherError(
            f"the service still runs at {settings.bootstrap_servers}: the group "
            f"{settings.group_id} has {len(members)} member(s). Stop them. One that was killed, "
            "or has an instance_id, stays a member for its session_timeout."
        )


@asynccontextmanager
async def naming(cluster: Cluster) -> AsyncIterator[None]:
    """Turns Kafka's errors into messages that say which cluster it was."""
    try:
        yield
    except (*TROUBLE, UnknownVerdict) as error:
        raise cluster.explain(error) from None
