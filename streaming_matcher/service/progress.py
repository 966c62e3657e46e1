"""How far a partition has got in its inputs, for the changelog and for the consumer group.

The changelog's positions are the ones that count, and move with every transaction. The group's
offsets are for tools that show lag and for other partitions' takeovers, and follow within a second.
"""

import math
from collections import deque
from collections.abc import Mapping

from aiokafka import TopicPartition

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import VERSION, Position, Trail, position_key
from streaming_matcher.service.changelog.writer import Change
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.trail import extended

_OFFSETS_INTERVAL = 1.0  # seconds
_FAR = 2_000  # offsets; in a backlog, and at its end, every transaction tells the group


class Progress:
    def __init__(
        self, routes: Routes, starts: Mapping[TopicPartition, int], stored: list[Position]
    ) -> None:
        self.positions = dict(starts)  # of the first records that have not been taken in
        self.event_partitions = 0
        self._events_id = ""
        self._layout = routes.layout  # the positions are in its topics
        self.follow_topics(routes)
        # A pool's events stay on their partition when the topic grows, to keep their order.
        for id, count in (each.events for each in stored if each.events):
            if id == self._events_id:
                self.event_partitions = min(self.event_partitions, count)
        # The first of each is the stored one. The others are of fetches that are not taken in yet.
        self._trails: dict[TopicPartition, deque[Trail]] = {source: deque() for source in starts}
        for each in stored:
            source = TopicPartition(each.topic, each.partition)
            if each.trail and source in starts and each.topic_id == self._id_of(source):
                self._trails[source].append(each.trail)
        self._of_group: dict[TopicPartition, int] = {}
        self._started = math.inf
        self._offsets_due = -math.inf

    def follow_topics(self, routes: Routes) -> None:
        """Notes the topics' ids: at the start, and when one that it writes to is made anew."""
        events = routes.settings.events_topic
        id = routes.layout.topic_ids.get(events) or events
        if id != self._events_id:
            self._events_id, self.event_partitions = id, routes.layout.event_partitions
        self._changelog_id = routes.layout.topic_ids.get(routes.settings.changelog_topic) or None
        self.store_again()

    def store_again(self) -> None:
        self._stored: dict[TopicPartition, int] = {}

    def note(self, fetch: Fetch) -> None:
        trails = self._trails[fetch.source]
        if trail := extended(trails[-1] if trails else None, fetch):
            trails.append(trail)

    def has_moved(self) -> bool:
        return self.positions != self._stored

    def offsets_due_at(self) -> float:
        if self.positions == self._of_group:
            return math.inf
        return -math.inf if self._is_far() else self._offsets_due

    def take(self, now: float, is_last: bool) -> tuple[list[Change], dict[TopicPartition, int]]:
        """The changelog's records, and the offsets for the group."""
        offsets = {}
        if is_last or now >= self.offsets_due_at():
            offsets = {s: at for s, at in self.positions.items() if at != self._of_group.get(s)}
            is_catching_up = self._is_far()
            self._of_group |= offsets
            # Sooner at first, as the partitions that were taken over with this one wait for them.
            self._started = min(self._started, now)
            pause = min((now - self._started) / 2, _OFFSETS_INTERVAL)
            self._offsets_due = now if is_catching_up else now + pause
        changes = [
            self._record(source, offset, now)
            for source, offset in self.positions.items()
            if offset != self._stored.get(source) or source in offsets
        ]
        self._stored = dict(self.positions)
        return changes, offsets

    def _is_far(self) -> bool:
        return sum(self.positions.values()) - sum(self._of_group.values()) >= _FAR

    def _id_of(self, source: TopicPartition) -> str | None:
        return self._layout.topic_ids.get(source.topic) or None

    def _record(self, source: TopicPartition, offset: int, now: float) -> Change:
        trails = self._trails[source]
        while len(trails) > 1 and trails[1].end <= offset:
            trails.popleft()
        position = Position(
            VERSION,
            source.topic,
            source.partition,
            offset,
            self._layout.homes,
            self._id_of(source),
            self._of_group.get(source),
            (self._events_id, self.event_partitions),
            self._changelog_id,
            now,
            trails[0] if trails else None,
        )
        return position_key(source.topic, source.partition), encode(position)
