"""Ratios to the optimum. They depend on seeds alone, not on the machine."""

import math

import pytest

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.summary import figures
from streaming_matcher.evaluation.tradeoff import trade_off
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.workloads.catalogue import ORDINARY, WORKLOADS
from tests.support.machine import RATINGS_TOML
from tests.support.scenarios import public_trace, scenario_of


def ratios(scenario, *policies, seeds=5):
    results = figures(compare(scenario, policies, range(seeds)))["policies"]
    return {name: result["ratio"] for name, result in results.items()}


def workload(name, requests, rate=None):
    return WORKLOADS[name].scenario(requests, rate, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("lichess-quiet", 1.30), ("lichess-busy", 1.43)])
def test_the_public_traces(name, most):
    found = ratios(public_trace(name), "adaptive", "stilt-walker")
    assert found["adaptive"] <= most
    assert found["stilt-walker"] <= 2.3


@pytest.mark.slow
@pytest.mark.parametrize("name", ORDINARY)
def test_adaptive_is_cheapest_on_ordinary_traffic(name):
    found = ratios(workload(name, 3000), "adaptive", "greedy", "stilt-walker", seeds=1)
    assert 1 < found["adaptive"] < 1.45 < found["stilt-walker"] < 2.4
    assert found["adaptive"] < found["greedy"]


@pytest.mark.parametrize("name", ["crowds", "rounds", "friends"])
def test_no_ordinary_surprise_makes_adaptive_dearer_than_the_stilt_walker(name):
    found = ratios(workload(name, 1500), "adaptive", "stilt-walker", seeds=2)
    assert found["adaptive"] < found["stilt-walker"]


@pytest.mark.slow
def test_adaptive_follows_a_drift():
    assert ratios(workload("drift", 4000), "adaptive")["adaptive"] < 1.42


@pytest.mark.slow
def test_adaptive_holds_its_own_where_waiting_barely_pays():
    found = ratios(workload("steady", 3000, rate=0.05), "adaptive", "window")
    assert found["adaptive"] < 1.02 * found["window"]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["window", "batch"])
def test_tuning_recovers_from_a_poor_first_guess(policy):
    traffic = workload("steady", 500, rate=0.5).traffic
    costs = [simulate(traffic, tune(traffic, policy, guess)).cost() for guess in (2, 20)]
    assert costs[0] == pytest.approx(costs[1], rel=0.04)
    assert max(costs) < simulate(traffic, PolicySettings(policy="greedy")).cost()


@pytest.mark.slow
def test_the_adversary_is_linear_against_deterministic_timers_only():
    for leaves in (16, 64, 256, 1024):
        found = ratios(workload("adversary", 2 * leaves), seeds=10)
        assert 0.4 * leaves < found["deterministic timers"] < 0.8 * leaves
        assert found["exponential timers"] < math.log2(leaves) ** 2 / 2


def test_haste_is_unboundedly_bad():
    for rate in (1, 100, 10_000):
        found = ratios(workload("haste", 40, rate), "immediate", "greedy")
        assert found == pytest.approx({"immediate": 30 * rate, "greedy": 1}, rel=1e-3)


def test_nested_gaps_make_greedy_grow_by_half_at_each_doubling():
    found = [ratios(workload("nested", n), "greedy")["greedy"] for n in (64, 128, 256)]
    assert [found[1] / found[0], found[2] / found[1]] == pytest.approx([1.5, 1.5], abs=0.05)


def test_dearer_distance_buys_closer_matches_with_longer_waits():
    choices = trade_off(workload("steady", 1500), PolicySettings(policy="adaptive"))
    assert [c.wait for c in choices] == sorted(c.wait for c in choices)
    assert [c.gap for c in choices] == sorted((c.gap for c in choices), reverse=True)


def test_no_policy_beats_the_optimum_by_being_stopped_before_earliest_clear(tmp_path):
    (tmp_path / "c.toml").write_text(RATINGS_TOML + "\nearliest_clear = 20\n")
    (tmp_path / "t.csv").write_text(
        "timestamp,id,location\n" + "".join(f"{n},{n},{5000 * n}\n" for n in range(10))
    )
    traffic = scenario_of(tmp_path / "t.csv", tmp_path / "c.toml").traffic
    assert simulate(traffic, PolicySettings(policy="guarded")).cost() == 10 * (20 + 30)


def test_a_trace_loses_duplicates_and_keeps_departures(tmp_path):
    (tmp_path / "c.toml").write_text(RATINGS_TOML)
    (tmp_path / "t.csv").write_text(
        "timestamp,type,id,player,location\n1,,a,u,1\n2,,a,u,1\n3,,b,u,1\n4,cancel,b\n"
        "5,cancel,c\n6,,c,,1\n7,,d,,x\n8,,e,,1\n"
    )
    traffic = scenario_of(tmp_path / "t.csv", tmp_path / "c.toml").traffic
    assert traffic.arrivals.tolist() == [1, 3, 6, 8]
    assert traffic.departures.tolist() == [3, 4, 6, math.inf]
