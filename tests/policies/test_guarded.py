"""The guard's bound, through the public API, against a stilt-walker that runs apart."""

import gc
import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from load_tests.quality import ruled_trace
from streaming_matcher import Matcher
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.model.request import Request
from streaming_matcher.optimum.traffic import without_cancels
from streaming_matcher.workloads.catalogue import HOSTILE, ORDINARY, WORKLOADS
from tests.support.formats import pairs_in
from tests.support.sampling import sampled
from tests.support.scenarios import public_trace, scenario_of

SPACES = {
    "line": ({"kind": "line"}, lambda x, y: x),
    "plane": ({"kind": "euclidean", "dimensions": 2}, lambda x, y: [x, y]),
    "geo": ({"kind": "geo", "seconds_per_unit": 0.1}, lambda x, y: {"lat": x / 10, "lon": y / 10}),
    "product": (
        {"kind": "product", "parts": {"a": {"kind": "line"}, "b": {"kind": "line"}}},
        lambda x, y: {"a": x, "b": y},
    ),
}


class Meter:
    """A pool's cost so far, with the waits of those who still wait."""

    def __init__(self, **pool):
        self.matcher = Matcher({"pools": {"p": {"space": {"kind": "line"}, "seed": 1} | pool}})
        self.waiting, self.spent, self.sent = {}, 0.0, 0

    def submit(self, location, now):
        self.sent += 1
        self.waiting[str(self.sent)] = now
        return self.book(self.matcher.submit({"id": self.sent, "location": location}, now))

    def book(self, events):
        for event in events:
            self.spent += event["cost"]
            for request in event["requests"]:
                del self.waiting[request["id"]]
        return events

    def cost(self, now):
        self.book(self.matcher.advance(now))
        return self.spent + sum(now - since for since in self.waiting.values())


def worst_excess(steps, kind="line", guard=1.25, penalty=None, flush=False, **keys):
    """The most by which the bound is passed: at every arrival and deadline, and at the end."""
    space, locate = SPACES[kind]
    keys |= {"space": space, "penalty": penalty}
    real, shadow = Meter(policy="guarded", guard=guard, **keys), Meter(**keys)

    def excess(now):
        return real.cost(now) - guard * shadow.cost(now) - 2 * (penalty or 0)

    def deadlines(until):
        while (due := min(m.matcher.next_deadline() or math.inf for m in (real, shadow))) < until:
            yield due

    now, found = 1.0, []
    for gap, x, y in steps:
        now += gap
        found += map(excess, deadlines(now))
        real.submit(locate(x, y), now)
        shadow.submit(locate(x, y), now)
        found.append(excess(now))
    if flush:
        real.book(real.matcher.flush(now))
        shadow.book(shadow.matcher.flush(now))
        found.append(excess(now))
    else:
        found += map(excess, deadlines(math.inf))
    assert len(real.waiting) <= (penalty is None)
    return max(found[len(found) // 4 :]), max(found)


GAPS = st.sampled_from([0, 0, 0.001, 0.3, 5, 300])
PLACES = st.sampled_from([0, 0, 1, 30, 31, 70]) | st.floats(-100, 100)


@settings(max_examples=100)
@given(
    steps=st.lists(st.tuples(GAPS, PLACES, PLACES), min_size=1, max_size=50),
    kind=st.sampled_from(list(SPACES)),
    guard=st.sampled_from([1.001, 1.25, 3]),
    penalty=st.sampled_from([None, 0.5, 8, 100]),
    flush=st.booleans(),
    seed=st.integers(0, 99),
    last_chance=st.booleans(),
    timer_scale=st.sampled_from([0.01, 0.25, 2]),
)
def test_the_bound_holds_at_every_step(**case):
    assert worst_excess(**case)[1] <= 1e-6


@pytest.mark.parametrize("penalty", sampled([None, 20], every=2))
def test_a_search_for_bad_traces_comes_up_to_the_bound_and_no_farther(penalty):
    random = Random(5)
    steps = [(gap, place, 0) for gap, place in [(300, 0), (0, 30), (0.01, 0), (0, 30)] * 6]
    best = -math.inf
    for _ in range(120):
        trial, at = list(steps), random.randrange(len(steps))
        gap, place, _ = trial[at]
        trial[at : at + 1] = random.choice(
            [
                [(gap * random.lognormvariate(0, 2) + random.choice([0, 0.01]), place, 0)],
                [(gap, place + random.gauss(0, 10), 0)],
                [trial[at], (random.expovariate(1), random.choice(steps)[1], 0)],
                [],
            ]
        )
        late, anywhere = worst_excess(trial, penalty=penalty)
        assert anywhere <= 1e-6
        if late >= best and 8 < len(trial) < 50:
            steps, best = trial, late
    assert best > -0.1


def cost(traffic, policy, seed=1):
    return simulate(traffic, PolicySettings(policy=policy, seed=seed)).cost()


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_workloads_stay_within_the_bound(name):
    traffic = WORKLOADS[name].scenario(256, None, 1).traffic
    assert cost(traffic, "guarded") <= 1.25 * cost(traffic, "stilt-walker") + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ORDINARY, "lichess-quiet", "lichess-busy"])
def test_the_guard_costs_next_to_nothing_on_ordinary_traffic(name):
    scenario = WORKLOADS[name].scenario(2000, None, 1) if name in ORDINARY else public_trace(name)
    assert cost(scenario.traffic, "guarded") <= 1.02 * cost(scenario.traffic, "adaptive")


@pytest.mark.parametrize("rate", sampled([0.1, 3], every=2))
@pytest.mark.parametrize(
    "limits", [{}, {"max_wait": 2}, {"max_distance": 1}, {"earliest_clear": 60}], ids=str
)
def test_cancels_and_limits_do_not_starve_the_budget(limits, rate):
    traffic = WORKLOADS["steady"].scenario(1500, rate, 2).traffic
    random = np.random.default_rng(2)
    stays = np.where(random.random(1500) < 0.4, random.exponential(2 / rate, 1500), np.inf)
    traffic = without_cancels(
        pairs_in(traffic.format.space, 30, **limits), traffic.points, traffic.arrivals
    )
    traffic = replace(traffic, departures=traffic.arrivals + stays)
    assert cost(traffic, "guarded") <= 1.02 * cost(traffic, "adaptive")


@pytest.mark.slow
def test_old_savings_do_not_pay_for_a_bad_spell():
    def slack_after(calm):
        meter, random, now = Meter(policy="guarded"), Random(1), 0.0
        for _ in range(calm):
            meter.submit(random.uniform(0, 100), now := now + random.expovariate(1))
        return meter.matcher._engine.pools["p"].policy._guard.budget.slack

    assert 0 < slack_after(8000) < 1.3 * slack_after(2000)


@pytest.mark.parametrize("seed", range(20))
def test_a_lone_pair_is_not_held_up(seed):
    meter = Meter(policy="guarded", penalty=600, max_distance=20, seed=seed)
    [match] = meter.submit(150, 0) + meter.submit(155, 1) + meter.matcher.advance(30)
    assert match["type"] == "match"


@pytest.mark.parametrize("leave", ["cancel", "max_wait"])
def test_the_shadow_lets_go_of_those_who_left(leave):
    def copies():
        return sum(type(each) is Request for each in gc.get_objects())

    limit = {"max_wait": 5} if leave == "max_wait" else {}
    meter, before = Meter(policy="guarded", penalty=1e9, max_distance=3, **limit), copies()
    for now in range(3000):
        meter.submit(1000 * now, now)
        if leave == "cancel":
            meter.matcher.cancel(now - 5, now)
    assert copies() - before < 200  # stale timers keep a few for a while


@pytest.mark.parametrize("rate", sampled([0.3, 10], every=2))
def test_rules_do_not_starve_the_budget(rate, tmp_path):
    trace, _, config = ruled_trace(tmp_path, rate, 1500)
    traffic = scenario_of(trace, config).traffic
    assert not traffic.format.goes_by_distance_alone
    assert cost(traffic, "guarded") <= 1.03 * cost(traffic, "adaptive")
