"""The engine alone: time a request against the length of the queue."""

import gc
import time
from random import Random
from statistics import median

from load_tests.bench.contenders import POLICIES
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.pools.engine import Engine
from streaming_matcher.request import Request

_MEASURED = 100_000
_STEP = 250  # requests between two looks at the timers, as in a busy service


def queue_length(_, rounds, __):
    for policy in POLICIES:
        queues = {waiting: _Queue(policy, waiting) for waiting in (1000, 100_000)}
        times = {waiting: [] for waiting in queues}
        for _ in range(rounds):
            for waiting, queue in queues.items():
                times[waiting].append(queue.seconds_a_request(_MEASURED))
        for waiting, queue in queues.items():
            name = f"{policy}: a request, with {len(queue.pool.waiting):,} waiting"
            yield name, f"{1e6 * median(times[waiting]):.1f} µs"
        yield f"{policy}: long queue ÷ short", f"{median(times[100_000]) / median(times[1000]):.2f}"


class _Queue:
    """Uniform traffic, whose rate is steered until about `waiting` requests wait."""

    def __init__(self, policy, waiting):
        pool = {"space": {"kind": "line"}, "policy": policy, "penalty": 1e4, "dedupe_window": 0}
        self._engine = Engine(build_pools(validate({"pools": {"p": pool | {"seed": 1}}})), "e")
        self.pool = self._engine.pools["p"]
        self._random = Random(1)
        self._width = self._rate = waiting
        self._now = self._count = 0
        for _ in range(4):
            self.seconds_a_request(max(4 * waiting, 50_000))
            self._rate *= min(8, (waiting / len(self.pool.waiting)) ** 1.8)
        self.seconds_a_request(max(4 * waiting, 50_000))

    def seconds_a_request(self, count):
        places = [self._random.uniform(0, self._width) for _ in range(count)]
        gc.disable()  # the service all but does
        started = time.process_time()
        for place in places:
            self._count += 1
            self._now += 1 / self._rate
            request = Request(str(self._count), "p", place, place, self._now)
            self._engine.touch("p").submit(request, self._now)
            if self._count % _STEP == 0:
                self._engine.catch_up(self._now)
                self._engine.ledger.take()
        elapsed = time.process_time() - started
        gc.enable()
        return elapsed / count
