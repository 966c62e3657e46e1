"""Single requests to the broker that coordinates the consumer group.

aiokafka's consumer does not serve here. It waits for a group without any limit, cannot offer two
assignors, and takes its `instance_id` back from a later instance for ever.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup, CoordinationType
from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.group import (
    HeartbeatRequest,
    JoinGroupRequest,
    LeaveGroupRequest,
    SyncGroupRequest,
)
from aiokafka.protocol.metadata import MetadataRequest

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.assignment import Member, Share, deal, read_member, read_share
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import COORDINATOR_NOT_READY
from streaming_matcher.kafka.workarounds import network_of

# The second is all that earlier releases know. Under either, this one's leader deals its own way.
_PROTOCOLS = ("streaming-matcher-sticky", "roundrobin")
_FENCED_INSTANCE_ID = 82


class Replaced(errors.KafkaError):  # type: ignore[misc]
    """The coordinator has another member under this `instance_id`."""


class Seat:
    """What the coordinator knows a member by. It outlasts a connection."""

    def __init__(self) -> None:
        self.member_id = ""
        self.generation = -1


class Group:
    def __init__(self, cluster: Cluster, client: AIOKafkaClient) -> None:
        self._settings = cluster.settings
        self._name = cluster.settings.group_id
        self._client = client
        self._node = -1

    async def find_coordinator(self) -> None:
        while True:
            try:
                self._node = await self._client.coordinator_lookup(
                    CoordinationType.GROUP, self._name
                )
                return
            except errors.GroupAuthorizationFailedError:
                raise errors.GroupAuthorizationFailedError(self._name) from None
            except COORDINATOR_NOT_READY:
                await asyncio.sleep(0.05)

    async def members(self) -> list[Member]:
        """Waits for the end of a rebalance, during which Kafka does not tell."""
        while True:
            try:
                response = await self._send(DescribeGroupsRequest([self._name]))
                code, _, state, _, _, members, *_ = response.groups[0]
                self._check(code)
                if "Rebalance" not in state:
                    return [read_member(member[3]) for member in members]
            except COORDINATOR_NOT_READY:
                await self.find_coordinator()
            await asyncio.sleep(0.05)

    async def partition_count(self) -> int:
        """How many partitions the requests topic has, or 0 while it is missing."""
        request = MetadataRequest([self._settings.requests_topic], allow_auto_topic_creation=False)
        return len((await self._send(request)).topics[0][-1])

    async def join(self, seat: Seat, member: Member) -> Share:
        timeout_ms, instance_id = int(1000 * self._settings.session_timeout), member.instance_id
        protocols = [(name, member.encode()) for name in _PROTOCOLS]
        joined = await self._send(
            JoinGroupRequest(
                self._name,
                timeout_ms,
                timeout_ms,
                seat.member_id,
                instance_id,
                "consumer",
                protocols,
            )
        )
        if instance_id and joined.API_VERSION < 5:
            raise MatcherError("instance_id needs static membership, which this broker lacks")
        if joined.error_code in (0, errors.MemberIdRequired.errno):
            seat.member_id = joined.member_id
        self._check(joined.error_code)
        seat.generation = joined.generation_id
        shares = {}
        if joined.leader_id == seat.member_id:
            shares = deal({each[0]: read_member(each[-1]) for each in joined.members}, member)
        encoded = [(id, share.encode()) for id, share in shares.items()]
        synced = await self._send(
            SyncGroupRequest(self._name, seat.generation, seat.member_id, instance_id, encoded)
        )
        self._check(synced.error_code)
        return read_share(synced.member_assignment, member.topics)

    async def heartbeat(self, seat: Seat) -> None:
        request = HeartbeatRequest(self._name, seat.generation, seat.member_id)
        self._check((await self._send(request)).error_code)

    async def leave(self, seat: Seat) -> None:
        """On a connection of its own, as a join may still be waiting on the usual one."""
        if seat.member_id:
            await self._client.send(self._node, LeaveGroupRequest(self._name, seat.member_id))
            seat.member_id = ""

    async def _send(self, request: object) -> Any:
        return await self._client.send(self._node, request, group=ConnectionGroup.COORDINATION)

    def _check(self, code: int) -> None:
        if code == _FENCED_INSTANCE_ID:
            raise Replaced
        if code:
            raise errors.for_code(code)(self._name)


@asynccontextmanager
async def open_group(cluster: Cluster) -> AsyncIterator[Group]:
    """Starts from the bootstrap servers each time, so that it finds brokers that have moved."""
    async with cluster.admin() as admin:
        group = Group(cluster, network_of(admin))
        async with cluster.step("looking for the group's coordinator"):
            await group.find_coordinator()
        yield group
