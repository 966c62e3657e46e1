"""Questions that a working pool answers at once. The wait for an answer measures a stall."""

import itertools
import time
from typing import NamedTuple

import orjson

from load_tests.rig.waiting import wait_for

_INTERVAL = 0.2  # seconds between two questions, which go to the pools in turn


class Stall(NamedTuple):
    seconds: float = 0.0
    pool: str | None = None
    during: str | None = None

    def __str__(self):
        return f'{self.seconds:.1f} s, in the pool {self.pool}, during "{self.during}"'


class Probes:
    def __init__(self, pools, send):
        """`send` takes a record's value. It should give it no key, so that most are forwarded."""
        self.longest = Stall()
        self.during = "the start"  # what is being done to the service
        self._pools, self._send = pools, send
        self._turns, self._numbers = itertools.cycle(pools), itertools.count()
        self._next_at = 0.0
        self._open = {}  # by query: when it was asked, of which pool, and during what

    def ask_if_due(self):
        if (now := time.monotonic()) >= self._next_at:
            self._next_at = now + _INTERVAL
            self._ask(next(self._turns))

    def note_answer(self, query):
        if question := self._open.pop(query, None):
            asked_at, pool, during = question
            if (seconds := time.monotonic() - asked_at) > self.longest.seconds:
                self.longest = Stall(seconds, pool, during)

    def call_the_roll(self, timeout=90):
        """Asks every pool, and waits for all answers so far. A later fault might cure a hang."""
        for pool in self._pools:
            self._ask(pool)
        asked = set(self._open.copy())
        try:
            wait_for(lambda: asked.isdisjoint(self._open.copy()), "an answer", timeout)
        except TimeoutError as error:
            silent = {pool for query, (_, pool, _) in self._open.copy().items() if query in asked}
            for query in asked:  # so that the stall counts until now
                self.note_answer(query)
            raise TimeoutError(f"{error} from the pools {sorted(silent)}") from None

    def _ask(self, pool):
        query = f"probe {next(self._numbers)}"
        self._open[query] = time.monotonic(), pool, self.during
        question = {"type": "status", "pool": pool, "player": "nobody", "query": query}
        self._send(orjson.dumps(question))
