"""Which partitions the consumer group gives this process.

The group's consumer reads nothing: all of its partitions stay paused. Workers have their own
readers, so those that keep their partition run on through a rebalance.
"""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import TROUBLE, Cluster, denial, describe
from streaming_matcher.kafka.workarounds import is_in_group

log = logging.getLogger(__name__)

_PROBE_INTERVAL = 0.5
_PROBE_PATIENCE = 2.0


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, cluster: Cluster, on_change: Callable[[], None]) -> None:
        self.assigned: frozenset[int] = frozenset()  # the latest; it stands during a rebalance
        self._cluster = cluster
        self._on_change = on_change
        self._consumer: AIOKafkaConsumer = None
        self._is_rebalancing = True
        self._is_connected = False

    @property
    def is_member(self) -> bool:
        return self._is_connected and not self._is_rebalancing

    async def run(self) -> None:
        """Stays in the group until cancelled, and then leaves it."""
        while True:
            try:
                await self._join()
            except errors.InvalidSessionTimeoutError:
                raise MatcherError(
                    f"Kafka refuses a session_timeout of {self._cluster.settings.session_timeout:g}"
                    " s; see the broker's group.min.session.timeout.ms, 6 s by default"
                ) from None
            except TROUBLE as error:
                if denied := denial(error):
                    raise denied from None
                log.warning("joining the group again: %s", describe(error))
                await asyncio.sleep(1)

    async def confirm(self, number: int) -> None:
        """Returns once the coordinator has just agreed that the partition is this process's."""
        while not (await self._probe() and self.is_member and number in self.assigned):
            await asyncio.sleep(0.1)

    def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self._is_rebalancing = True

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        if self._consumer is None:  # it is closing
            return
        self._consumer.pause(*assigned)
        self.assigned = frozenset(partition.partition for partition in assigned)
        self._is_rebalancing = False
        self._on_change()

    async def _join(self) -> None:
        session_timeout = self._cluster.settings.session_timeout
        async with self._cluster.consumer(
            group_id=self._cluster.settings.group_id,
            session_timeout_ms=int(1000 * session_timeout),
            # Heartbeats are how the others learn that a member has left.
            heartbeat_interval_ms=int(1000 * min(0.4, session_timeout / 5)),
            metadata_max_age_ms=2000,  # and metadata is how they learn of new partitions
            consumer_timeout_ms=5000,
        ) as self._consumer:
            self._consumer.subscribe([self._cluster.settings.requests_topic], listener=self)
            try:
                while True:
                    # Brings the client's errors out, and shows it that this member is alive.
                    await self._consumer.getmany(timeout_ms=1000 * _PROBE_INTERVAL)
                    await self._probe()
            finally:
                self._consumer, self._is_rebalancing = None, True

    async def _probe(self) -> bool:
        connected = False
        if not self._is_rebalancing:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PROBE_PATIENCE):
                    connected = await is_in_group(self._consumer)
        self._is_connected = connected
        return connected
