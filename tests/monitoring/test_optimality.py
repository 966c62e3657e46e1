import asyncio
import time

import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.monitoring import optimality
from streaming_matcher.monitoring.totals import RECENT_OUTCOMES, PoolTotals
from streaming_matcher.pools.engine import Engine
from streaming_matcher.workloads.catalogue import WORKLOADS
from tests.support.formats import request_in

POOL = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "penalty": 30, "seed": 0}


def served(requests, rate, policy="adaptive", ago=0):
    """A workload, its pool's format, and the totals after it has just been served."""
    scenario = WORKLOADS["steady"].scenario(requests, rate, seed=3)
    pools = build_pools(validate({"pools": {"p": POOL | {"policy": policy}}}))
    engine, totals = Engine(pools, "e"), PoolTotals()
    arrivals = scenario.traffic.arrivals
    arrivals = (arrivals + (time.time() - ago - arrivals[-1])).tolist()
    for id, (now, point) in enumerate(zip(arrivals, scenario.traffic.points, strict=True)):
        engine.run_until(now)
        engine.touch("p").submit(request_in(engine.pools["p"], str(id), point, now), now)
    for booking in engine.ledger.bookings:
        totals.add(booking, pools["p"].format)
    return scenario, formats_of(pools), totals


def watch(formats, totals, monkeypatch):
    """The ratio, once the watcher has changed it."""
    monkeypatch.setattr(optimality, "_INTERVAL", 0.01)

    async def until_changed():
        totals.optimality_ratio = -1
        watcher = asyncio.create_task(optimality.watch_optimality({"p": totals}, formats))
        while totals.optimality_ratio == -1 and not watcher.done():
            await asyncio.sleep(0.01)
        watcher.cancel()
        await asyncio.gather(watcher, return_exceptions=True)

    asyncio.run(until_changed())
    return totals.optimality_ratio


@pytest.mark.parametrize("policy", ["adaptive", "stilt-walker"])
def test_it_agrees_with_evaluate(policy, monkeypatch):
    scenario, formats, totals = served(1900, 3, policy)
    comparison = compare(scenario, [policy], [0])
    offline = comparison.results[policy].cost() / comparison.optimum
    assert watch(formats, totals, monkeypatch) == pytest.approx(offline, rel=0.03)


@pytest.mark.parametrize(
    ("requests", "rate", "ago"),
    [(150, 3, 0), (400, 1000, 0), (1000, 3, 3600)],
    ids=["too few", "too brief", "too old"],
)
def test_it_is_absent_on_thin_data(requests, rate, ago, monkeypatch):
    _, formats, totals = served(requests, rate, "stilt-walker", ago)
    assert watch(formats, totals, monkeypatch) is None


def test_it_is_off_without_the_extra(monkeypatch):
    monkeypatch.setattr(optimality, "has_extra", lambda _: False)
    assert watch(*served(1000, 3)[1:], monkeypatch) == -1


def test_its_window_is_bounded_and_keeps_the_limits():
    _, formats, totals = served(5000, 3)
    format = formats["p"].with_terms(lambda terms: terms.but(max_wait=9))
    window = optimality.window_of(totals.recent, format)
    assert RECENT_OUTCOMES < len(window) <= 2 * RECENT_OUTCOMES
    assert set(window.each("max_wait")) == {9}
