"""Tells a topic that has been copied from one that is new.

To read a copy again would undo its answers, and to pass over a new topic would lose its requests.
Where the records do not settle it, the operator must, with `skip_before`.
"""

import time
from collections.abc import AsyncIterator, Iterator
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from typing import Any

from aiokafka import TopicPartition

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import Offsets
from streaming_matcher.kafka.reader import read_range
from streaming_matcher.messages.codec import UNREADABLE, decode_fields
from streaming_matcher.service.changelog.records import Ids, Position, Snapshot, Trail
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.trail import mark_of

_CLOCK_SLACK = 30.0  # seconds; docs/troubleshooting.md states it


@dataclass
class _Sightings:
    """Where a trail's records were found in another topic."""

    checksums: set[int] = field(default_factory=set)
    stamped_alike: set[int] = field(default_factory=set)  # the partitions that have such a one
    after_last: int | None = None
    goes_back: bool = False  # to the trail's first record, or to well before its last ones
    stretches: dict[TopicPartition, range] = field(default_factory=dict)  # that end with one


class Copies:
    """Serves one partition's takeover. Its methods raise MatcherError where they cannot know."""

    def __init__(
        self, cluster: Cluster, offsets: Offsets, routes: Routes, snapshot: Snapshot
    ) -> None:
        self._cluster = cluster
        self._offsets = offsets
        self._routes = routes
        self._snapshot = snapshot

    async def start_after_a_copied_changelog(self, has_records: bool) -> float | None:
        """The time from which to read, or None where the changelog is no copy.

        A copy may lack the latest commits, or have its records on other partitions.
        """
        if self._snapshot.positions:
            return self._check_changelog(self._snapshot)
        if has_records:
            async for other in self._snapshots():
                if since := self._check_changelog(other):
                    return since
        return None

    async def start_in_another_topic(self, position: Position) -> int:
        source = TopicPartition(position.topic, position.partition)
        if since := self._operators_start(position, self._snapshot):
            return await self._offsets.first_since(source, since)
        if position.trail is not None:
            if (offset := await self._follow(position, position.trail)) is not None:
                return offset
        elif any((await self._bounds_of(position.topic)).values()):
            await self._check_for_others_records(position.topic)
        # Older records are left over or copied back. They had outcomes, long since forgotten.
        written_at = self._snapshot.written_at
        return await self._offsets.first_since(source, written_at - _CLOCK_SLACK)

    def _check_changelog(self, snapshot: Snapshot) -> float | None:
        if not snapshot.positions or not all(map(self._is_from_elsewhere, snapshot.positions)):
            return None
        latest = max(snapshot.positions, key=lambda position: position.time or 0)
        if since := self._operators_start(latest, snapshot):
            return since
        raise _doubt(f"{self._routes.settings.changelog_topic} is a copy")

    def _is_from_elsewhere(self, position: Position) -> bool:
        settings, ids = self._routes.settings, self._routes.layout.topic_ids
        if position.topic_id in (None, ids.get(position.topic)):
            return False
        if position.changelog_id is not None:
            return position.changelog_id != ids[settings.changelog_topic]
        # An earlier release's knows only the other topics.
        return position.events is not None and position.events[0] != ids[settings.events_topic]

    async def _check_for_others_records(self, topic: str) -> None:
        """Looks for a copy by another partition's trail, as this one has read nothing to go by."""
        present = self._routes.layout.topic_ids[topic]
        async for snapshot in self._snapshots():
            for other in snapshot.positions:
                if other.topic == topic and other.topic_id not in (None, present) and other.trail:
                    await self._follow(other, other.trail)
                    return

    async def _follow(self, position: Position, trail: Trail) -> int | None:
        """The first unread offset in a faithful copy, or None in a topic that is no copy."""
        seen = await self._look_for(trail, position.topic)
        if seen.stamped_alike == {position.partition} and not seen.goes_back:
            return None  # it was made anew under a running reader, which went on in its middle
        is_whole = trail.end == position.offset and seen.stamped_alike == {position.partition}
        if is_whole and seen.after_last is not None:
            return seen.after_last
        has_most = 2 * len(seen.checksums) > len(trail.marks)
        if seen.stamped_alike or (has_most and not await self._are_resends(seen.stretches)):
            raise _doubt(f"{position.topic} is another topic with records that were read before")
        return None

    async def _look_for(self, trail: Trail, topic: str) -> _Sightings:
        seen, marks = _Sightings(), {trail.last, *trail.marks}
        checksums = {checksum for _, checksum in trail.marks}
        since = min(marks)[0] / 1000 - _CLOCK_SLACK
        for source, held in (await self._bounds_of(topic)).items():
            start = await self._offsets.first_since(source, since)
            seen.goes_back |= start > held.start
            async for fetch in read_range(self._cluster, source, range(start, held.stop)):
                for record in fetch.records:
                    mark = mark_of(record)
                    seen.goes_back |= mark == trail.first
                    if mark[1] in checksums:
                        seen.checksums.add(mark[1])
                        seen.stretches[source] = range(start, record.offset + 1)
                    if mark in marks:
                        seen.stamped_alike.add(source.partition)
                    if mark == trail.last:
                        seen.after_last = record.offset + 1
        return seen

    async def _are_resends(self, stretches: dict[TopicPartition, range]) -> bool:
        """Clients may well send their open requests again, and to read those does no harm."""
        known: set[str] = set()
        async for snapshot in self._snapshots():
            known.update(_known_ids(snapshot, time.time() + _CLOCK_SLACK))
        for source, stretch in stretches.items():
            async with aclosing(read_range(self._cluster, source, stretch)) as fetches:
                async for fetch in fetches:
                    if not all(_changes_nothing(record, known) for record in fetch.records):
                        return False
        return True

    async def _bounds_of(self, topic: str) -> dict[TopicPartition, range]:
        return await self._offsets.bounds(await self._offsets.partitions(topic))

    async def _snapshots(self) -> AsyncIterator[Snapshot]:
        layout = self._routes.layout
        homes = [self._routes.changelog(home) for home in range(layout.homes)]
        for changelog, held in (await self._offsets.bounds(homes)).items():
            yield await restore(self._cluster, changelog, held, layout.longest_restore)

    def _operators_start(self, position: Position, snapshot: Snapshot) -> float | None:
        """A `skip_before` that is left over from before the position was stored says nothing."""
        before = self._routes.settings.skip_before
        if before is None or before.timestamp() < (position.time or snapshot.written_at):
            return None
        return before.timestamp()


def _doubt(finding: str) -> MatcherError:
    return MatcherError(
        f"{finding}, so the service cannot tell which requests have had their answer. Use "
        "`streaming-matcher move`, or set skip_before to a time after the service stopped and any "
        'copy ended, and before the first new request. See "A topic that is copied" in '
        "docs/troubleshooting.md."
    )


def _known_ids(snapshot: Snapshot, at: float) -> Iterator[str]:
    yield from (each.id for each in snapshot.waiting)
    for _, record in snapshot.memories:
        if isinstance(record, Ids) and at < record.time + (record.window or 0):
            yield from record.finished


def _changes_nothing(record: Any, known_ids: set[str]) -> bool:
    with suppress(*UNREADABLE):
        fields = decode_fields(record.value or b"")
        return fields.type == "status" or (fields.type != "cancel" and str(fields.id) in known_ids)
    return False
