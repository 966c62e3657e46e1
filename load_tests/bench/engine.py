"""The engine alone: time a request against the length of the queue."""

import gc
import time
from random import Random
from statistics import median

from load_tests.bench.contenders import POLICIES
from load_tests.bench.figures import against
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.model.request import Request
from streaming_matcher.pools.engine import Engine

_SHORT, _LONG = 1000, 100_000
_MEASURED = 50_000
_STEP = 250  # requests between two looks at the timers, as in a busy service


def queue_length(_, rounds, __):
    pools = {policy: {"policy": policy} for policy in POLICIES} | {"5v5": {"team_size": 5}}
    for name, keys in pools.items():
        queues = [_Queue(keys, waiting).steered() for waiting in (_SHORT, _LONG)]
        times = [[queue.seconds_a_request(_MEASURED) for queue in queues] for _ in range(rounds)]
        yield (
            f"{name}, {' and '.join(f'{len(q.pool.waiting):,}' for q in queues)} waiting",
            _both(times),
        )
        del queues
        times = [[_flood(keys, size) for size in (_SHORT, _LONG)] for _ in range(rounds)]
        yield f"{name}, floods of {_SHORT:,} and {_LONG:,}", _both(times)


def _both(times):
    short, long = (1e6 * median(each) for each in zip(*times, strict=True))
    return f"{short:.1f} and {long:.1f} µs: {against([b / a for a, b in times], most=2)}"


def _flood(keys, size):
    """All come within a second, so far apart that nearly all wait."""
    floods = [_Queue(keys, size, width=1000 * size) for _ in range(max(1, 10 * _SHORT // size))]
    return median(flood.seconds_a_request(size) for flood in floods)


class _Queue:
    """Uniform traffic."""

    def __init__(self, keys, waiting, width=None):
        pool = {"space": {"kind": "line"}, "penalty": 1e4, "dedupe_window": 0, "seed": 1} | keys
        self._engine = Engine(build_pools(validate({"pools": {"p": pool}})), "e")
        self.pool = self._engine.pools["p"]
        self._random = Random(1)
        self._waiting = self._rate = waiting
        self._width = width or waiting
        self._now = self._count = 0

    def steered(self):
        """To the rate at which about `waiting` requests wait."""
        if self.pool.format.seats.has_teams:
            self._rate /= 5
        for _ in range(3):
            self.seconds_a_request(max(3 * self._waiting, 30_000))
            self._rate *= min(8, (self._waiting / len(self.pool.waiting)) ** 1.8)
        self.seconds_a_request(max(3 * self._waiting, 30_000))
        return self

    def seconds_a_request(self, count):
        places = [self._random.uniform(0, self._width) for _ in range(count)]
        terms = self.pool.format.terms
        gc.disable()  # the service all but does
        started = time.process_time()
        for place in places:
            self._count += 1
            self._now += 1 / self._rate
            request = Request(str(self._count), "p", place, None, terms, self._now)
            self._engine.touch("p").submit(request, self._now)
            if self._count % _STEP == 0:
                self._engine.catch_up(self._now)
                self._engine.ledger.take()
        elapsed = time.process_time() - started
        gc.enable()
        return elapsed / count
