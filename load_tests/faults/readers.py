"""A reader of the stream. It moves from gateway to gateway with its cursor, also unforced."""

import asyncio
from contextlib import suppress

import aiohttp

from load_tests.rig.gateway_auditor import Reading, digest

_LONGEST_STAY = 6  # seconds
_PAUSE = 0.1


class Reader:
    def __init__(self, pool, random):
        self.reading = Reading(pool, [])
        self.cursor = None
        self.resumptions = 0
        self.refusals = []  # but for 503
        self._random = random

    async def run(self, session, url_of):
        pool = self.reading.pool
        while True:
            url = await url_of(f"/v1/events?pool={pool}" if pool else "/v1/events")
            headers = {"Last-Event-ID": self.cursor} if self.cursor else {}
            with suppress(TimeoutError, aiohttp.ClientError):
                async with (
                    asyncio.timeout(self._random.uniform(0.5, _LONGEST_STAY)),
                    session.get(url, headers=headers) as response,
                ):
                    if response.status == 200:
                        self.resumptions += bool(headers)
                        await self._read(response.content)
                    elif response.status != 503:
                        self.refusals.append((response.status, self.cursor, await response.text()))
            await asyncio.sleep(_PAUSE)

    async def _read(self, content):
        """As EventSource does, it drops a block that was cut off."""
        rest = b""
        async for chunk in content.iter_any():
            *blocks, rest = (rest + chunk).split(b"\n\n")
            for block in blocks:
                fields = dict(line.split(b": ", 1) for line in block.split(b"\n"))
                self.cursor = fields[b"id"].decode()
                if b"data" in fields:
                    self.reading.digests.append(digest(fields[b"data"]))
