"""Which partitions the consumer group gives this process.

Nothing is read through the group. Workers have their own readers, so those that keep their
partition run on through a rebalance.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from aiokafka import errors

from streaming_matcher.errors import MatcherError, quoted
from streaming_matcher.kafka.assignment import Member, agree
from streaming_matcher.kafka.cluster import TROUBLE, Cluster, denial, describe
from streaming_matcher.kafka.group import Group, Replaced, Seat, open_group

log = logging.getLogger(__name__)

_HEARTBEAT_INTERVAL = 0.4  # heartbeats are how the others learn that a member has come or gone
_COUNT_INTERVAL = 2.0  # for noticing new partitions
_LEAST_HEARTBEAT_TIMEOUT = 2.0
_LOOK_TIMEOUT = _LEAVE_TIMEOUT = 1.0
_LONGEST_BACKOFF = 0.5
_JOIN_AGAIN = (
    errors.RebalanceInProgressError,
    errors.IllegalGenerationError,
    errors.MemberIdRequired,
)


class Membership:
    def __init__(self, cluster: Cluster, on_change: Callable[[], None]) -> None:
        self.assigned: frozenset[int] = frozenset()  # the latest; it stands during a rebalance
        self.out_since: float | None = time.monotonic()  # None while it is a member
        self.trouble = ""  # the last, while it is out
        self.active_at = time.monotonic()
        self._cluster = cluster
        self._settings = settings = cluster.settings
        self._on_change = on_change
        self._seat = Seat()
        topics = [settings.requests_topic, settings.events_topic]
        self._me = Member(topics, settings.instance_id, time.time())
        self._must_join = True
        self._asked = asyncio.Event()
        self._confirmations: list[asyncio.Future[None]] = []

    @property
    def is_member(self) -> bool:
        return self.out_since is None

    async def look_before_joining(self) -> None:
        """Refuses a group that serves other topics, before anything has changed for its members."""
        try:
            async with open_group(self._cluster) as group, asyncio.timeout(_LOOK_TIMEOUT):
                for member in await group.members():
                    self._require_own(member.topics)
        except TROUBLE as error:  # it may be waiting for this very member; its leader checks too
            log.debug("cannot see the group's members: %s", describe(error))

    async def run(self) -> None:
        """Stays in the group until cancelled. It then leaves, unless it is expected back."""
        backoff, self.out_since = 0.0, time.monotonic()
        while True:
            started = self.active_at = time.monotonic()
            try:
                async with open_group(self._cluster) as group:
                    await self._stay(group)
            except errors.InvalidSessionTimeoutError:
                raise MatcherError(
                    f"Kafka refuses a session_timeout of {self._settings.session_timeout:g}"
                    " s; see the broker's group.min.session.timeout.ms, 6 s by default"
                ) from None
            except TROUBLE as error:
                if denied := denial(error):
                    raise denied from None
                log.debug("looking for the group again: %s", describe(error))
                # A broker closes a connection whose token has expired, so one failure is no outage.
                is_first = self.is_member and self.active_at > started
                backoff = 0.0 if is_first else min(2 * backoff + 0.05, _LONGEST_BACKOFF)
                if not is_first:
                    self._drop_out(describe(error))
                await asyncio.sleep(backoff)

    async def confirm(self) -> None:
        """Returns once the coordinator has agreed, after this call, that `assigned` holds."""
        confirmation = asyncio.get_running_loop().create_future()
        self._confirmations.append(confirmation)
        self._asked.set()
        await confirmation

    async def _stay(self, group: Group) -> None:
        try:
            while True:
                if self._must_join:
                    await self._join(group)
                await self._keep_beating(group)
        except asyncio.CancelledError:
            if not self._me.instance_id:
                await self._leave(group)
            raise

    async def _join(self, group: Group) -> None:
        self._drop_out("")
        timeout = self._cluster.timeout + 4  # a rebalance can take a whole session timeout
        try:
            async with asyncio.timeout(timeout):
                while not await self._try_to_join(group):
                    await asyncio.sleep(0.02)
        except TimeoutError:
            log.warning("the group has not formed in %g s; leaving it to join anew", timeout)
            await self._leave(group)
            raise TimeoutError("it does not form") from None
        self._must_join, self.out_since = False, None
        self._on_change()

    async def _try_to_join(self, group: Group) -> bool:
        me = self._me
        me.partitions = await group.partition_count() or me.partitions
        try:
            share = await group.join(self._seat, me)
        except _JOIN_AGAIN:
            return False
        except errors.UnknownMemberIdError:
            self._seat.member_id = ""
            return False
        except Replaced:
            await self._yield_to_a_later_twin(group)
            return False
        self._require_own(share.topics)
        me.owned, me.generation = share.owned, self._seat.generation
        me.partitions = share.partitions or me.partitions
        self.assigned = frozenset(share.owned)
        return True

    async def _keep_beating(self, group: Group) -> None:
        """Sends heartbeats until it has to join again."""
        session_timeout, count_at = self._settings.session_timeout, 0.0
        while not self._must_join:
            self._asked.clear()
            asked = len(self._confirmations)
            try:
                async with asyncio.timeout(max(_LEAST_HEARTBEAT_TIMEOUT, session_timeout / 3)):
                    await group.heartbeat(self._seat)
                    if time.monotonic() > count_at:
                        count_at = time.monotonic() + _COUNT_INTERVAL
                        count = await group.partition_count()
                        self._must_join = count not in (0, self._me.partitions)
            except (*_JOIN_AGAIN, errors.UnknownMemberIdError, errors.UnknownError):
                self._must_join = True  # under its old id, so that it hears if it was replaced
                return
            self.out_since, self.active_at = None, time.monotonic()
            for confirmation in self._confirmations[:asked]:
                if not confirmation.done():
                    confirmation.set_result(None)
            del self._confirmations[:asked]
            with suppress(TimeoutError):
                async with asyncio.timeout(min(_HEARTBEAT_INTERVAL, session_timeout / 5)):
                    await self._asked.wait()

    async def _yield_to_a_later_twin(self, group: Group) -> None:
        """Stops this process if a later one has its `instance_id`, and otherwise joins anew.

        The other may be an earlier process that is dead, which a coordinator puts back in this
        one's seat if it has lost its last writes.
        """
        me = self._me
        for member in await group.members():
            if member.instance_id == me.instance_id and member.started > me.started:
                raise MatcherError(
                    f"another instance has joined with the instance_id {quoted(me.instance_id)}, "
                    "so this one stops. Give each instance an id of its own."
                )
        self._seat.member_id = ""

    async def _leave(self, group: Group) -> None:
        with suppress(*TROUBLE):
            async with asyncio.timeout(_LEAVE_TIMEOUT):
                await group.leave(self._seat)

    def _drop_out(self, trouble: str) -> None:
        self.active_at = time.monotonic()
        self.trouble = trouble or ("" if self.is_member else self.trouble)
        self.out_since = self.out_since or self.active_at

    def _require_own(self, topics: list[str]) -> None:
        if not agree(topics, self._me.topics):
            raise MatcherError(
                f"the group_id {quoted(self._settings.group_id)} is in use for other topics "
                f"({', '.join(quoted(topic, 250) for topic in topics)}). Give each deployment a "
                "group_id of its own. If those instances have just ended, start again once their "
                "session_timeout has passed."
            )
