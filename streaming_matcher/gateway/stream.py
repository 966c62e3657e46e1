"""Server-sent events. A stream is only a cursor, so a slow reader holds nothing up."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from itertools import zip_longest
from typing import Final

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.gateway.journal import Journal

HEARTBEAT: Final = 15.0  # seconds; proxies drop a connection that is silent for long

# The start of the topic's id, and the next offset of each partition.
_CURSOR: Final = re.compile(r"v1-([0-9a-f]*)((?:-\d{1,19})+)", re.ASCII)
_ID_LENGTH: Final = 8


class Stream:
    def __init__(self, journal: Journal, pool: str | None) -> None:
        """It starts at the present."""
        self._journal = journal
        self._pool = pool
        self._topic_id = journal.topic_id[:_ID_LENGTH]
        self._offsets, self._starts = journal.ends(), journal.starts

    async def resume(self, cursor: str) -> None:
        """Goes on from a cursor that any gateway has sent. Raises Problem."""
        found = _CURSOR.fullmatch(cursor)
        if found is None:
            raise Problem(400, "malformed", "Last-Event-ID is not an id that a gateway has sent")
        offsets = [int(offset) for offset in found[2].split("-")[1:]]
        advice = "start again without Last-Event-ID, and ask about each open request"
        # As Kafka has them, since another gateway may be ahead of this one.
        bounds = await self._journal.archive.bounds()
        if found[1] != self._topic_id or len(offsets) > len(bounds):
            raise Problem(410, "gone", f"the cursor is of another events topic; {advice}")
        # A partition that has been added since is read from its start.
        self._offsets = [at for at, _ in zip_longest(offsets, bounds, fillvalue=0)]
        if not all(
            held.start <= at <= held.stop for at, held in zip(self._offsets, bounds, strict=True)
        ):
            raise Problem(410, "gone", f"Kafka no longer has the events at the cursor; {advice}")

    async def chunks(self, is_over: Callable[[], bool]) -> AsyncIterator[bytes]:
        """An id without an event moves the reader's cursor, also past other pools' events."""
        journal, loop = self._journal, asyncio.get_running_loop()
        heartbeat_at = loop.time()
        while not is_over() and journal.starts == self._starts:
            if loop.time() >= heartbeat_at:
                heartbeat_at = loop.time() + HEARTBEAT
                yield b"%b\n" % self._id_line()
            changed, ends = journal.changed, journal.ends()
            self._offsets += [0] * (len(ends) - len(self._offsets))
            behind = [number for number, end in enumerate(ends) if self._offsets[number] < end]
            for number in behind:
                if journal.starts == self._starts and (chunk := await self._next_of(number)):
                    yield chunk
                await asyncio.sleep(0)
            if not behind:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(heartbeat_at):
                        await changed.wait()

    async def _next_of(self, partition: int) -> bytes:
        entries, end = await self._journal.read(partition, self._offsets[partition])
        blocks = []
        for entry in entries:
            if self._pool in (None, entry.pool):
                self._offsets[partition] = entry.offset + 1
                data = b"".join(entry.value.splitlines())
                blocks.append(b"%bdata: %b\n\n" % (self._id_line(), data))
        self._offsets[partition] = end
        return b"".join(blocks)

    def _id_line(self) -> bytes:
        return f"id: v1-{self._topic_id}-{'-'.join(map(str, self._offsets))}\n".encode()
