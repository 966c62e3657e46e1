import asyncio
import pickle
import time
from random import Random

import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.monitoring import optimality
from streaming_matcher.monitoring.totals import MOST_WISH_BYTES, RECENT_OUTCOMES, PoolTotals
from streaming_matcher.pools.engine import Engine
from streaming_matcher.workloads.catalogue import WORKLOADS
from tests.support.formats import request_in
from tests.support.home import Watched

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


def with_choices(**pool):
    home = Watched(penalty=1000, choices={"host": {}, "device": {"optional": True}}, **pool)
    home.now = round(time.time()) - 600
    return home


def arrive(home, *hosts, **fields):
    home.now += 1
    sent = [{"location": 0, "choices": {"host": each}} | fields for each in hosts]
    home.fetch(*({"id": f"{home.now}-{n}"} | request for n, request in enumerate(sent)))


def test_with_choices_both_costs_have_the_options_prices(monkeypatch):
    """Two who come together are matched for 6, though each has a twin who comes 1 s later."""
    home = with_choices(max_wait=1.5)
    for lobby in range(60):
        a, b = f"a{lobby}", f"b{lobby}"
        arrive(home, {a: 0, b: 6}, {a: 6, b: 0})
        arrive(home, {a: 0, b: 6}, {a: 6, b: 0})
    ratio = watch(home.metrics.formats, home.metrics.pools["p"], monkeypatch)
    assert ratio == pytest.approx((6 + 6) / (1 + 1))


def test_the_optimum_pairs_nobody_without_a_shared_option_and_knows_of_clears(monkeypatch):
    home = with_choices(max_wait=0.5)
    for lobby in range(110):
        arrive(home, f"a{lobby}", f"b{lobby}")
    arrive(home)
    ratio = watch(home.metrics.formats, home.metrics.pools["p"], monkeypatch)
    assert ratio == pytest.approx(1, abs=0.002)


def test_long_lists_of_options_shorten_the_window_and_reach_the_solver_whole():
    home, random = with_choices(), Random(1)
    for _ in range(160):
        pings = {f"{n:0240}": random.random() for n in range(64)}
        arrive(home, pings, pings)
    recent = home.metrics.pools["p"].recent
    held = sum(len(request[3]) for _, _, served in recent for request in served)
    assert 0.99 * MOST_WISH_BYTES < held <= MOST_WISH_BYTES and recent[-1][0] == home.now
    window = pickle.loads(pickle.dumps(optimality.window_of(recent, home.metrics.formats["p"])))
    hosts, device = window.requests[-1].wishes
    assert (list(hosts), device) == (sorted(pings, key=pings.get), None)
    assert list(window.format.choices) == ["host", "device"]


def test_one_who_waited_through_a_reload_counts_with_their_options():
    home = with_choices()
    arrive(home, "fra", "fra", "ams")
    home.reload(choices={"host": {}})
    arrive(home, "ams", "fra", "fra")
    packed = [each[3] for _, _, served in home.metrics.pools["p"].recent for each in served]
    assert [list(optimality._wishes_in(each)[0]) for each in packed] == [["ams"]] * 2 + [
        ["fra"]
    ] * 2
