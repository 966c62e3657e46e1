"""Game backends that use the gateways. After a 503 or a lost connection they try any of them."""

import asyncio
import threading
from collections import Counter, deque

import aiohttp
import orjson
from yarl import URL

from load_tests.faults.readers import Reader
from load_tests.rig.gateway import path_of
from load_tests.rig.gateway_auditor import Call
from load_tests.rig.sent import waiting_players
from load_tests.rig.waiting import wait_for

_MOST_OPEN = 300  # requests that have no outcome yet
_PATIENCE = 3  # seconds, beyond a call's `wait`
_PAUSE = 0.2  # before a retry
_WAITS = (0.3, 2, 2, 30)
_FOLLOWED_POOL = "seats"


class Callers:
    """They run in a thread of their own, from entering to leaving."""

    def __init__(self, random):
        self.addresses = ()  # of the gateways
        self.calls, self.retries, self.timeouts = [], Counter(), Counter()  # the last by address
        self.readers = [Reader(pool, random) for pool in (None, _FOLLOWED_POOL)]
        self._random = random
        self._ended = deque(maxlen=100_000)
        self._jobs, self._readings = [], []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._thread.start()
        self._start(self._open()).result()
        return self

    def __exit__(self, *_):
        self._start(self._close()).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def start_reading(self):
        """Before there is any event."""
        self._readings = [self._start(r.run(self._session, self._url)) for r in self.readers]
        wait_for(lambda: all(reader.cursor for reader in self.readers), "the streams")

    def has_room(self):
        return self.count_open() < _MOST_OPEN

    def count_open(self):
        self._jobs = [job for job in self._jobs if not job.done() or job.exception()]
        return len(self._jobs)

    def take(self, request):
        self._jobs.append(self._start(self._see_through(request)))

    def raise_any_bug(self):
        for job in self._jobs + self._readings:
            if job.done():
                job.result()

    def _start(self, job):
        return asyncio.run_coroutine_threadsafe(job, self._loop)

    async def _open(self):
        self._session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))

    async def _close(self):
        """A call that is just timing out can swallow a cancellation."""
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=1)
        await self._session.close()

    async def _see_through(self, request):
        random = self._random
        call = await self._call("PUT", request, random.choice((0, 0, *_WAITS)))
        if call.status == 400:
            return
        extra = random.choices(("GET", "PUT", "DELETE", None), (3, 1, 1.5, 4.5))[0]
        if extra:
            call = await self._call(extra, request)
        while call.answer.get("state") == "waiting":
            call = await self._call("GET", request, random.choice(_WAITS))
        if call.answer.get("state") == "finished":
            self._ended.append(request)
            await self._look_back(request)

    async def _look_back(self, request):
        """An earlier request may have ended before the gateway that is asked was started."""
        random, dice = self._random, self._random.random()
        if dice < 0.2:
            method = random.choice(("GET", "GET", "PUT", "DELETE"))
            await self._call(method, random.choice(self._ended))
        elif dice < 0.3 and (players := waiting_players(request)):
            await self._call("GET", request, player=random.choice(players))

    async def _call(self, method, request, wait=0, player=None):
        whom = (player, "players") if player else (request["id"], "requests")
        path = path_of(request["pool"], *whom, wait or None)
        body = orjson.dumps(request) if method == "PUT" else None
        timeout = aiohttp.ClientTimeout(wait + _PATIENCE)
        while True:
            url = await self._url(path)
            try:
                async with self._session.request(method, url, data=body, timeout=timeout) as reply:
                    answer = orjson.loads(await reply.read())
            except TimeoutError:
                self.timeouts[url.authority] += 1
                cause = "timeout"
            except aiohttp.ClientError:
                cause = "lost connection"
            else:
                if reply.status != 503:
                    self.calls.append(Call(method, request, reply.status, answer, wait, player))
                    return self.calls[-1]
                cause = answer["error"]
            self.retries[cause] += 1
            await asyncio.sleep(_PAUSE)

    async def _url(self, path):
        while not (addresses := self.addresses):
            await asyncio.sleep(_PAUSE)
        return URL(f"http://{self._random.choice(addresses)}{path}", encoded=True)
