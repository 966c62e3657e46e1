"""The client behind `export`: the requests topic as a trace. It joins no group."""

import heapq
from collections import deque
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from typing import Any

import msgspec

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.offsets import committed_offsets
from streaming_matcher.kafka.reader import Reader, open_reader
from streaming_matcher.messages.codec import (
    UNREADABLE,
    Fields,
    decode_fields,
    decode_object,
    encode,
)
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.messages.timestamps import YEAR_2001, parse_timestamp
from streaming_matcher.messages.wrappers import connect_payload, without_frame
from streaming_matcher.service.clients import existing_topics

_BATCH = 2_000
# Producers' clocks differ, so one record past --until does not end a partition. This many do.
_MOST_LATE_IN_A_ROW = 2_000
_MOST_AHEAD = 60.0  # seconds; the service counts a time in the future as now


@dataclass(frozen=True)
class Selection:
    since: float  # of Kafka's timestamps
    until: float
    pools: tuple[str, ...]  # none for all
    default_pool: str | None  # that of a record which names none
    group: str | None = None  # of those pools


@dataclass
class Progress:
    offsets: int = 0
    offsets_read: int = 0
    rows: int = 0
    unreadable: int = 0


async def export_lines(
    cluster: Cluster, selection: Selection, progress: Progress
) -> AsyncGenerator[list[bytes]]:
    """Reads to the topic's present end. Partitions are merged by time, each in its own order."""
    topic = cluster.settings.requests_topic
    async with existing_topics(cluster, topic), AsyncExitStack() as stack:
        stretches = []
        async with committed_offsets(cluster) as offsets:
            for source, held in (await offsets.bounds(await offsets.partitions(topic))).items():
                start = held.start
                if held and selection.since:
                    start = await offsets.first_since(source, selection.since)
                if start < held.stop:
                    reader = await stack.enter_async_context(open_reader(cluster, source, start))
                    stretches.append(
                        _Stretch(cluster, reader, held.stop, selection.until, progress)
                    )

        lines: list[bytes] = []
        heads = [(s.next_stamp(), n, s) for n, s in enumerate(stretches) if await s.has_more()]
        heapq.heapify(heads)
        while heads:
            stamp, number, stretch = heads[0]
            value = stretch.records.popleft().value
            if selection.since <= stamp / 1000:
                try:
                    lines += trace_lines(value, stamp / 1000, selection)
                except (*UNREADABLE, ValueError):
                    progress.unreadable += 1
            if len(lines) >= _BATCH or not stretch.records:
                progress.rows += len(lines)
                yield lines
                lines = []
            if stretch.records or await stretch.has_more():
                heapq.heapreplace(heads, (stretch.next_stamp(), number, stretch))
            else:
                heapq.heappop(heads)


async def oldest_time(cluster: Cluster) -> float:
    """Kafka's timestamp of the topic's oldest record, or 0 if it has none."""
    topic = cluster.settings.requests_topic
    async with existing_topics(cluster, topic), committed_offsets(cluster) as offsets:
        return await offsets.oldest_time(await offsets.partitions(topic))


def trace_lines(value: bytes | None, kafka_time: float, selection: Selection) -> list[bytes]:
    """One line, or none for a record that is not wanted. Raises for one that is no message."""
    value = without_frame(value or b"")
    if len(value) > MAX_RECORD_BYTES:
        raise ValueError("too large")
    message = decode_fields(value)
    if message.id is None and (payload := connect_payload(value)) is not None:
        value, message = payload, decode_fields(payload)
    if message.type == "status" or not _is_wanted(message, value, selection):
        return []
    if message.id is None and (message.type != "cancel" or message.player is None):
        raise ValueError("no id")  # a trace's reader would make one up
    fields: dict[str, Any] = decode_object(value.decode())
    fields["timestamp"] = _usable_time(message.timestamp, kafka_time)
    if fields.pop("queued_since", None):
        with suppress(*UNREADABLE, ValueError):  # or a replay might heed what the service did not
            if (since := parse_timestamp(msgspec.json.decode(message.queued_since))) >= YEAR_2001:
                fields["queued_since"] = since
    return [msgspec.json.format(encode(fields), indent=-1) + b"\n"]


def _is_wanted(message: Fields, value: bytes, selection: Selection) -> bool:
    if not selection.pools:
        return True
    if message.pool is not None:
        return message.pool in selection.pools
    if selection.group is not None and message.type == "cancel":
        group = msgspec.json.decode(decode_object(value).get("group", b"null"))
        if group is not None:
            return bool(group == selection.group)
    return selection.default_pool in selection.pools


def _usable_time(timestamp: object, kafka_time: float) -> float:
    with suppress(ValueError):
        seconds = parse_timestamp(timestamp)
        if not kafka_time or YEAR_2001 <= seconds <= kafka_time + _MOST_AHEAD:
            return seconds
    return kafka_time


class _Stretch:
    """The records of one partition, up to an offset, or until they are well past a time."""

    def __init__(
        self, cluster: Cluster, reader: Reader, end: int, until: float, progress: Progress
    ) -> None:
        self.records: deque[Any] = deque()
        self._cluster = cluster
        self._reader = reader
        self._end = end
        self._until = until
        self._late_in_a_row = 0
        self._progress = progress
        progress.offsets += end - reader.position

    def next_stamp(self) -> int:
        return max(0, self.records[0].timestamp or 0)

    async def has_more(self) -> bool:
        while not self.records and (position := self._reader.position) < self._end:
            async with self._cluster.step(f"reading {self._reader.name}"):
                while (fetch := await self._reader.read()).next_offset == position:
                    pass
            for record in fetch.records:
                if (record.timestamp or 0) / 1000 >= self._until:
                    self._late_in_a_row += 1
                elif record.offset < self._end:
                    self._late_in_a_row = 0
                    self.records.append(record)
            if self._late_in_a_row >= _MOST_LATE_IN_A_ROW and fetch.next_offset < self._end:
                self._progress.offsets -= self._end - fetch.next_offset
                self._end = fetch.next_offset
            self._progress.offsets_read += min(fetch.next_offset, self._end) - position
        return bool(self.records)
