"""The events that users may see, by offset. The latest are in memory, and the rest in Kafka."""

import asyncio
from collections import OrderedDict
from typing import Final

from msgspec import Struct

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.archive import Archive
from streaming_matcher.gateway.notes import question_tag, read_note

_BYTES_AN_EVENT: Final = 250  # besides its own. By judgement, from the objects that hold it.
_MOST_BYTES_A_READ: Final = 2**18
_MOST_OFFSETS_A_READ: Final = 2_000


class Entry(Struct, gc=False):
    offset: int
    pool: str | None
    value: bytes


class _Tail:
    """One partition's latest entries: all those from the offset `start` up to `end`."""

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.entries: OrderedDict[int, Entry] = OrderedDict()
        self.bytes = 0


class Journal:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.most_bytes = 0
        self.bytes = 0
        self.topic_id = ""
        self.starts = 0  # offsets from before the latest start mean nothing
        self.changed = asyncio.Event()  # it is set once, and then another takes its place
        self._tails: list[_Tail] = []

    def ends(self) -> list[int]:
        return [tail.end for tail in self._tails]

    def start_afresh(self, topic_id: str) -> None:
        self.topic_id, self._tails, self.bytes = topic_id, [], 0
        self.starts += 1
        self.wake()

    def add_partition(self, start: int) -> None:
        self._tails.append(_Tail(start))

    def extend(self, partition: int, entries: list[Entry], end: int, has_gap: bool) -> None:
        """With `has_gap`, retention has removed what came before `end`, unread."""
        tail = self._tails[partition]
        for entry in entries:
            tail.entries[entry.offset] = entry
            self._count(tail, _BYTES_AN_EVENT + len(entry.value))
        tail.end = end
        if has_gap:
            self._shrink(tail, tail.bytes)
            tail.start = end
        while self.bytes > self.most_bytes:
            self._shrink(
                max(self._tails, key=lambda each: each.bytes), self.bytes - self.most_bytes
            )
        if entries:
            self.wake()

    def wake(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()

    async def event_at(self, partition: int, offset: int) -> bytes:
        """From memory, or else from Kafka. Raises Problem."""
        if entry := self._tails[partition].entries.get(offset):
            return entry.value
        records, _ = await self.archive.read(partition, offset, most_records=1)
        if not records or records[0].offset != offset:
            raise Problem(410, "gone", "the events topic no longer has this request's event")
        return bytes(records[0].value)

    async def read(self, partition: int, start: int) -> tuple[list[Entry], int]:
        """Returns a few entries from `start` on, and the offset to go on from. Raises Problem."""
        tail, found, size = self._tails[partition], [], 0
        if start < tail.start:
            return await self._read_from_kafka(partition, start)
        end = min(tail.end, start + _MOST_OFFSETS_A_READ)
        for offset in range(start, end):
            if entry := tail.entries.get(offset):
                found.append(entry)
                if (size := size + len(entry.value)) > _MOST_BYTES_A_READ:
                    return found, offset + 1
        return found, max(start, end)

    async def _read_from_kafka(self, partition: int, start: int) -> tuple[list[Entry], int]:
        records, end = await self.archive.read(partition, start, _MOST_OFFSETS_A_READ)
        return [
            Entry(record.offset, note.pool, record.value)
            for record in records
            if (note := read_note(record.value)) and not question_tag(note, record.headers)
        ], end

    def _shrink(self, tail: _Tail, by_bytes: int) -> None:
        goal = tail.bytes - by_bytes
        while tail.entries and tail.bytes > goal:
            _, entry = tail.entries.popitem(last=False)
            tail.start = entry.offset + 1
            self._count(tail, -_BYTES_AN_EVENT - len(entry.value))

    def _count(self, tail: _Tail, change: int) -> None:
        tail.bytes += change
        self.bytes += change
