"""The learning policies beside simple rules, on traffic that they were not made for."""

from dataclasses import replace

import numpy as np
import pytest

from load_tests import sweep
from load_tests.draws import draw_with_choices, draw_with_seats
from load_tests.leaving import with_leavers
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.workloads.catalogue import WORKLOADS
from tests.support.machine import RATINGS_TOML
from tests.support.queues import Queue
from tests.support.sampling import sampled
from tests.support.scenarios import scenario_of


@pytest.mark.slow
def test_a_slice_of_the_sweep():
    ratios = np.array([sweep.judge(seed)[0] for seed in range(5000, 5100)])
    assert ratios.max() <= sweep.WORST and np.mean(ratios > sweep.OVER) <= sweep.MOST_OVER
    assert np.median(ratios) < 0.97


@pytest.mark.slow
def test_a_slice_of_the_sweep_with_choices():
    ratios = np.array([sweep.judge(seed, draw_with_choices)[0] for seed in range(5000, 5040)])
    assert ratios.max() <= sweep.WORST and np.median(ratios) < 1


@pytest.mark.slow
def test_a_slice_of_the_sweep_with_seats():
    ratios = np.array([sweep.judge(seed, draw_with_seats)[0] for seed in range(5000, 5016)])
    assert ratios.max() <= sweep.WORST and np.median(ratios) < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stages"),
    [
        ("5v5-roles", {"start": 6.6, "role_start": 24, "role_growth": 5}),
        ("4v4-bots", {"start": 45, "choice_start": 11, "short_after": 29, "short_every": 24}),
    ],
)
def test_prices_for_seats_beat_stages_that_suit_the_traffic(name, stages):
    traffic = WORKLOADS[name].scenario(600, None, seed=1).traffic
    window = simulate(traffic, PolicySettings(policy="window", **stages))
    assert simulate(traffic, PolicySettings(policy="adaptive")).cost() < window.cost()


def test_the_guard_clears_no_two_for_sharing_no_option():
    traffic = draw_with_choices(211).traffic
    traffic = traffic.changed(lambda terms: terms.but(penalty=2127.0), traffic.arrivals)
    assert simulate(traffic, PolicySettings(policy="guarded", seed=0)).cleared == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "policy", "stages"),
    [("duel-pings", "guarded", (9, 0.35, 5, 0.3)), ("5v5-pings", "adaptive", (10, 1, 3, 0.5))],
)
def test_one_price_for_pings_beats_stages_that_suit_the_traffic(name, policy, stages):
    traffic = WORKLOADS[name].scenario(1000, None, seed=1).traffic
    keys = dict(zip(("start", "growth", "choice_start", "choice_growth"), stages, strict=True))
    window = simulate(traffic, PolicySettings(policy="window", **keys))
    assert simulate(traffic, PolicySettings(policy=policy, seed=1)).cost() < window.cost()


@pytest.mark.slow
def test_tuning_finds_stages_for_pings():
    traffic = WORKLOADS["duel-pings"].scenario(250, None, seed=1).traffic
    tuned = tune(traffic, "window", 5)
    blind = tuned.model_copy(update={"choice_start": 1e9})
    assert simulate(traffic, tuned).cost() < 0.9 * simulate(traffic, blind).cost()


@pytest.mark.parametrize("seed", sampled([224, 401, 51, 105, 169, 100_738], every=3))
def test_even_sides_in_one_place_and_dips_in_the_traffic_are_no_cliff(seed):
    assert sweep.judge(seed)[0] < 1.25


def test_the_slowest_waits_are_not_far_beyond_the_mean():
    traffic = WORKLOADS["steady"].scenario(6000, 1, seed=1).traffic
    waits = simulate(traffic, PolicySettings(policy="adaptive")).waits
    assert np.percentile(waits, 95) < 4.25 * np.mean(waits)


@pytest.mark.parametrize(
    ("name", "policy", "patience", "kind"),
    [
        ("steady", "guarded", 20, "memoryless"),
        ("steady", "guarded", 8, "alike"),
        ("rides-even", "adaptive", 60, "memoryless"),
        ("2v2-steady", "adaptive", 20, "memoryless"),
    ],
)
@pytest.mark.slow
def test_a_policy_hurries_as_much_as_players_patience_warrants(name, policy, patience, kind):
    traffic = with_leavers(name, 2000, 1, patience, 10 * patience, kind, seed=1)
    settings = PolicySettings(policy=policy, seed=1)
    run = simulate(traffic, settings)
    unpriced = traffic.changed(lambda terms: terms.but(cancel_penalty=0), traffic.arrivals)
    assert run.gave_up < 0.7 * simulate(unpriced, settings).gave_up
    if name == "steady":
        assert run.cost() < 1.1 * simulate(traffic, tune(traffic, "window", 10)).cost()
        assert run.cost() > hindsight_optimum(traffic).cost


def test_a_cancel_penalty_costs_nothing_where_nobody_leaves():
    traffic = with_leavers("steady", 500, 1, 10, 500, "memoryless", seed=1)
    priced = replace(traffic, departures=np.full(500, np.inf))
    unpriced = priced.changed(lambda terms: terms.but(cancel_penalty=0), priced.arrivals)
    settings = PolicySettings(policy="adaptive")
    assert simulate(priced, settings).cost() == simulate(unpriced, settings).cost()


def test_only_a_cancel_is_priced_and_for_each_player():
    queue = Queue(team_size=3, cancel_penalty=100)
    queue.party(0, "duo", 0, 0)
    queue.solo(0, "ada")
    assert queue.solo(2, "ada")[0]["cost"] == 2
    assert queue.send(3, type="cancel", player="duo1")[0]["cost"] == 2 * (3 + 100)


def test_a_side_has_its_own_cancel_penalty():
    queue = Queue(cancel_penalty=100, sides={"rider": {}, "driver": {"cancel_penalty": 0}})
    for side, location in (("rider", 0), ("driver", 1e4)):
        queue.solo(0, side, location, side=side)
    costs = [queue.send(type="cancel", id=side)[0]["cost"] for side in ("rider", "driver")]
    assert costs == [100, 0]


def test_in_a_trace_a_replacement_is_no_giving_up(tmp_path):
    (tmp_path / "c.toml").write_text(RATINGS_TOML + "\ncancel_penalty = 7\n")
    (tmp_path / "t.csv").write_text(
        "timestamp,type,id,player,location\n1,,a,u,1\n3,,b,u,1\n4,cancel,b\n5,,c,v,1\n5,,d,w,1\n"
    )
    traffic = scenario_of(tmp_path / "t.csv", tmp_path / "c.toml").traffic
    run = simulate(traffic, PolicySettings(policy="greedy"))
    assert (run.gave_up, run.cost(), hindsight_optimum(traffic).cost) == (1, 3 + 7, 3 + 7)
