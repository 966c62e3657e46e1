"""Any valid pool, through months of untidy traffic, with timers that fire late as real ones do.

To try other seeds, give their range, as in STREAMING_MATCHER_TEST_SEEDS=1000,2000.
"""

import gc
import json
import math
import os
from collections import Counter
from itertools import product
from random import Random
from statistics import fmean

import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.messages.codec import encode
from streaming_matcher.model.request import Request
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for, feed
from tests.support.random_pools import draw_pool, draw_pool_with_seats, draw_traffic
from tests.support.sampling import sampled

SEEDS = range(*map(int, os.environ.get("STREAMING_MATCHER_TEST_SEEDS", "0,120").split(",")))
RATINGS = {"kind": "line", "seconds_per_unit": 0.1}
RANKED = {"space": RATINGS, "penalty": 30, "earliest_clear": 30, "max_wait": 30, "seed": 1}
STEPS_A_RECORD = 400  # the most that a pool may take; the usual is under ten


class LateClock:
    def __init__(self, pool, random, delays=(0, 0.001, 0.002, 0.004, 0.1, 20)):
        self.engine = Engine(build_pools(validate({"pools": {"p": pool}})), "e")
        self.pool, self.events, self.now = self.engine.pools["p"], [], 0.0
        self._decoder, self._random, self._delays = decoder_for(self.engine), random, delays
        self._steps_left = 0

    def send(self, time, record):
        self._steps_left += STEPS_A_RECORD
        self.run_until(time)
        feed(self.engine, self._decoder, json.dumps(record).encode(), self.now, {})

    def run_until(self, end):
        while (deadline := self.pool.next_deadline()) <= end:
            self._fire(min(end, deadline + self._random.choice(self._delays)))
        assert not math.isnan(deadline)
        self._fire(end)

    def _fire(self, time):
        self.now, is_due = max(self.now, time), True
        while is_due:
            self._steps_left -= 1
            assert self._steps_left > 0, "it spins"
            is_due = self.engine.touch("p").step(self.now)
        self.events += json.loads(encode(self.engine.ledger.take()))


def reachable(root):
    """The objects that it keeps alive, by kind."""
    seen, pending = {}, [root]
    while pending:
        each = pending.pop()
        is_ours = type(each).__module__.startswith("streaming_matcher")
        if id(each) not in seen and (is_ours or hasattr(each, "__len__")) and not callable(each):
            seen[id(each)] = each
            pending += gc.get_referents(each)
    return Counter(type(each) for each in seen.values())


def numbers_of(event):
    return [
        value
        for each in (event, *event.get("requests", ()))
        for key, value in each.items()
        if key in ("cost", "wait", "distance", "choice_cost", "expected_wait", "nearest")
    ]


@pytest.mark.parametrize(
    ("draw", "seed"),
    sampled([*product([draw_pool], SEEDS), *product([draw_pool_with_seats], SEEDS[::5])], every=6),
)
def test_any_pool_lasts(draw, seed):
    random = Random(seed)
    settings = draw(random) | {"dedupe_window": random.choice([0, 600, 600])}
    clock = LateClock(settings, random)
    for time, record in draw_traffic(settings, 600, random):
        clock.send(time, record)
        if random.random() < 0.01:
            clock.engine.flush(clock.now)
    clock.run_until(clock.now + 86_400)
    for id in list(clock.pool.waiting):
        clock.send(clock.now, {"type": "cancel", "id": id})
    clock.run_until(1e30)
    clock.engine.forget(clock.now)

    assert sum(len(event.get("requests", ())) for event in clock.events) == clock.pool.accepted
    for event in clock.events:
        assert all(n is not None and n >= 0 for n in numbers_of(event)), event  # NaN is null
        if "sides" not in settings:
            assert event.get("expected_wait", 0) <= settings.get("max_wait", math.inf) + 1e-6
    pool = clock.pool
    assert (pool.queue.bytes, pool.queue.finished.bytes, pool.early_cancels.bytes) == (0, 0, 0)
    assert (pool.queue.games.bytes, reachable(pool)[Request]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "pool",
    [
        {"policy": "guarded", "acknowledge": True, "rematch_after": 60},
        {"policy": "stilt-walker"},
        {"sides": {"x": {}, "y": {}}, "acknowledge": True, "max_distance": 5},
        {"team_size": 2},
        {"roles": {"a": 1, "b": 1}, "min_players": 2, "empty_seat_penalty": 5, "backfill": True},
        {"choices": {"code": {}}, "acknowledge": True, "max_wait": 300, "earliest_clear": 300},
    ],
    ids=["guarded", "stilt-walker", "silent side", "teams", "seats", "one-off options"],
)
def test_what_a_pool_keeps_stops_growing(pool):
    random, sizes = Random(1), []
    clock = LateClock(RANKED | {"dedupe_window": 10} | pool, random)
    for number in range(9000):
        side = {"side": "y" if number < 50 and number % 2 else "x"} if "sides" in pool else {}
        request = {"id": number, "player": number, "location": random.gauss(number * 20, 100)}
        request |= {"choices": {"code": [number, -number]}} if "choices" in pool else {}
        clock.send(clock.now + random.expovariate(0.5), request | side)
        if number % 3000 == 2999:
            sizes.append(reachable(clock.pool).total())
    assert sizes[2] < 1.2 * sizes[1]


@pytest.mark.parametrize("seed", range(20))
def test_a_guard_goes_on_after_a_flush_that_a_rule_kept_from_settling_all(seed):
    pool, random = {"space": RATINGS, "policy": "guarded", "rematch_after": 600}, Random(seed)
    clock = LateClock(pool | {"seed": seed}, random)
    for id in range(100):
        request = {"id": id, "player": random.randrange(4), "location": random.gauss(1500, 300)}
        clock.send(clock.now + random.expovariate(1), request)
        if random.random() < 0.1:
            clock.engine.flush(clock.now)
    clock.run_until(1e9)
    assert len(clock.pool.waiting) <= 1


@pytest.mark.parametrize(
    "pool",
    [
        {"policy": "batch", "interval": 1e-300},
        {"sides": {"x": {"wait_weight": 5000}, "y": {"wait_weight": 1e12}}},
    ],
    ids=["interval", "wait_weight"],
)
def test_a_time_too_short_for_a_float_still_passes(pool):
    clock = LateClock({"space": RATINGS, "penalty": 30} | pool, Random(1))
    clock.send(1.8e9, {"id": "a", "location": 1500, "side": "x"})
    clock.send(1.8e9, {"id": "b", "location": 1500, "side": "y"})
    clock.send(1.8e9, {"id": "c", "location": 9000, "side": "x"})
    clock.run_until(1.9e9)
    assert sum(len(event["requests"]) for event in clock.events) == 3


@pytest.mark.slow
def test_estimates_stay_right_where_nearly_everyone_times_out_and_then_a_crowd_comes():
    random = Random(1)
    ranked = RANKED | {"policy": "guarded", "acknowledge": True}
    clock = LateClock(ranked, random, delays=(0.001, 0.002))
    for number, rate in enumerate([0.005] * 30_000 + [2] * 1500):
        request = {"id": number, "location": random.gauss(1500, 300)}
        clock.send(clock.now + random.expovariate(rate), request)
    clock.run_until(clock.now + 60)

    waits = {r["id"]: r["wait"] for event in clock.events for r in event.get("requests", ())}
    told = {e["request_id"]: e["expected_wait"] for e in clock.events if "expected_wait" in e}
    night = [told[id] for id in told if 1000 < int(id) < 30_000]
    assert fmean(estimate > 28 for estimate in night) > 0.9
    assert 0.4 < fmean(waits[id] < told[id] for id in told if int(id) > 30_200) < 0.6
