"""The optimum of pools with choices, against sums made from the records themselves."""

import math
from functools import cache
from itertools import permutations
from random import Random

import numpy as np
import pytest

from streaming_matcher.config.pool_settings import PolicySettings, policies_for
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.optimum import candidates, fitting, hindsight, schedule, windows
from streaming_matcher.optimum.hindsight import hindsight_optimum
from streaming_matcher.optimum.lobby_costs import Lobby, PlainCosts
from tests.support.choice_traces import pool_toml, random_records, scenario_with
from tests.support.sampling import sampled

SIDES = "sides = { x = {}, y = { wait_weight = 0.5 } }"
WEIGHTS = {None: 1, "x": 1, "y": 0.5}
BUILD = "choices.build = {}"


def price_of_options(a, b):
    a, b = a["choices"], b["choices"]
    if not {*a["map"]} & {*b["map"]} or len({a["build"], b["build"]} - {None}) > 1:
        return math.inf
    pings = [(ping, b["host"][host]) for host, ping in a["host"].items()]
    best = min((sum(two) for two in pings if max(two) <= 90), default=math.inf)
    return 0.3 * (best - min(a["host"].values()) - min(b["host"].values()))


def by_trying_everything(records, stays, max_distance, max_wait):
    @cache
    def least(left):
        if not left:
            return 0
        a, weight = records[left[0]], WEIGHTS[records[left[0]].get("side")]
        stay = stays.get(a["id"], math.inf)
        costs = [min(25, weight * stay + 3 if stay < max_wait else 25) + least(left[1:])]
        for at, b in enumerate((records[index] for index in left[1:]), 1):
            distance, gap = abs(a["location"] - b["location"]) / 10, b["timestamp"] - a["timestamp"]
            is_in_time = gap < stay and gap <= max_wait
            if is_in_time and distance <= max_distance and a.get("side", 0) != b.get("side", 1):
                cost = distance + weight * gap + price_of_options(a, b)
                costs.append(cost + least(left[1:at] + left[at + 1 :]))
        return min(costs)

    return least(tuple(range(len(records))))


def asking_for(*builds, location=1500, time=0):
    return {"timestamp": time, "location": location, "choices": {"build": builds}}


@pytest.mark.parametrize("sides", ["", "xy"])
@pytest.mark.parametrize("seed", sampled(range(12), every=3))
def test_it_is_exact_and_no_policy_costs_less(tmp_path, seed, sides):
    random, records = Random(seed), random_records(13, 1, seed, sides)
    max_distance, max_wait = random.choice([6, 1000]), random.choice([4, 1000])
    stays = {record["id"]: random.uniform(0.5, 8) for record in random.sample(records, 4)}
    cancels = [
        {"type": "cancel", "id": id, "timestamp": records[int(id)]["timestamp"] + stay}
        for id, stay in stays.items()
    ]
    keys = f"penalty = 25\ncancel_penalty = 3\nmax_distance = {max_distance}\nmax_wait = {max_wait}"
    toml = pool_toml(f"{keys}\n{SIDES if sides else ''}")
    scenario = scenario_with(tmp_path, toml, records + cancels)
    traffic, least = scenario.traffic, by_trying_everything(records, stays, max_distance, max_wait)

    for policy in policies_for(traffic.format):
        run, _ = replayed(scenario.recording, PolicySettings(policy=policy))
        assert run.cost() >= least - 1e-6
    found = [hindsight_optimum(traffic), hindsight_optimum(traffic, most_for_networkx=0)]
    searched = fitting.fitting_pairs(traffic, 13)
    every = np.triu_indices(13, 1)
    is_useful = traffic.pair_costs(*every) < traffic.alone_costs()[[*every]].sum(axis=0)
    assert [(each.cost, each.is_exact) for each in found] == [(pytest.approx(least), True)] * 2
    assert searched.is_complete
    assert np.array_equal(searched[:2], [ends[is_useful] for ends in every])


def test_max_distance_does_not_bind_the_price_of_options(tmp_path):
    records = [
        {"timestamp": 0, "location": 1500, "choices": {"host": {"fra": 10, "nyc": 80}}},
        {"timestamp": 1, "location": 1520, "choices": {"host": {"fra": 60, "nyc": 10}}},
    ]
    toml = pool_toml("penalty = 40\nmax_distance = 3", choices="choices.host = {}")
    assert hindsight_optimum(scenario_with(tmp_path, toml, records).traffic).cost == 1 + 2 + 50


def test_two_who_share_nothing_are_not_joined_through_one_who_suits_both(tmp_path):
    for builds in permutations(["a", "b", "c", "abc"]):
        records = [asking_for(*each) for each in builds]
        traffic = scenario_with(tmp_path, pool_toml(choices=BUILD), records).traffic
        assert hindsight_optimum(traffic, most_for_networkx=0).cost == 2 * 40


def test_a_rare_build_finds_its_partner_behind_a_crowd(tmp_path):
    crowd = [asking_for("usual", time=number // 2 / 50) for number in range(1600)]
    rare = [asking_for("rare", time=1), asking_for("rare", location=1530, time=15)]
    optimum = hindsight_optimum(
        scenario_with(tmp_path, pool_toml(choices=BUILD), crowd + rare).traffic
    )
    assert optimum.cost == pytest.approx(14 + 3)


@pytest.mark.parametrize(
    ("sides", "builds", "is_exact"),
    sampled(
        [
            ("", [1] * 30 + [2, 2, 3], False),
            ("xy", [1] * 30 + [2, 2, 3], False),
            ("", range(9), True),
        ],
        every=3,
    ),
)
def test_dense_traffic_comes_close_to_the_whole_solution(
    tmp_path, monkeypatch, sides, builds, is_exact
):
    toml = pool_toml(f"penalty = 40\n{SIDES if sides else ''}")
    traffic = scenario_with(tmp_path, toml, random_records(450, 10, 1, sides, builds)).traffic
    monkeypatch.setattr(candidates, "_MOST_TWO_SIDED_PAIRS", 450 * 64)
    monkeypatch.setattr(fitting, "_FIRST_REACH", 450 if is_exact else 32)
    found = hindsight_optimum(traffic)
    monkeypatch.setattr(candidates, "_ALWAYS_ALL_PAIRS", 450)
    whole = hindsight_optimum(traffic)
    assert (whole.is_exact, found.is_exact) == (True, is_exact)
    assert found.cost == pytest.approx(whole.cost, rel=1e-6 if is_exact else 0.005)


def test_a_schedule_of_teams_swaps_those_who_pay_for_each_others_host(tmp_path):
    pings = {"east": {"fra": 10, "nyc": 40}, "west": {"fra": 40, "nyc": 10}}
    homes = ["east"] * 3 + ["west", "east"] + ["west"] * 3
    players = [{"timestamp": 0, "location": 0, "choices": {"host": pings[each]}} for each in homes]
    # The two to swap are hidden among others at their very place, who have no host in common.
    players[3]["location"] = players[4]["location"] = 10
    others = [{"timestamp": 0, "location": 10, "choices": {"host": "syd"}}] * 40
    toml = pool_toml("penalty = 99\nteam_size = 2\nimbalance_weight = 0", 1, "choices.host = {}")
    records = others[:20] + players + others[20:]
    traffic = scenario_with(tmp_path, toml, records).traffic
    lobbies = [
        Lobby(40 if at in (20, 24) else 0, [*range(at, at + 4)], [0, 0, 1, 1])
        for at in range(0, 48, 4)
    ]
    assert PlainCosts(traffic).at_least(lobbies[5]) == 10 + 30
    assert schedule.savings_in_hindsight(traffic, lobbies) == pytest.approx(2 * 30)


def test_windows_keep_partners_for_the_few_who_fit_later_arrivals(tmp_path, monkeypatch):
    records = random_records(900, 60, seed=2, builds=[*range(12), None])
    traffic = scenario_with(
        tmp_path, pool_toml('penalty = 40\npolicy = "immediate"'), records
    ).traffic
    at_once = hindsight_optimum(traffic)
    monkeypatch.setattr(hindsight, "_MOST_AT_ONCE", 0)
    monkeypatch.setattr(windows, "WINDOW", 600)
    in_windows = hindsight_optimum(traffic)
    monkeypatch.setattr(hindsight, "shares_of", windows.rough_shares)
    assert in_windows.cost < hindsight_optimum(traffic).cost
    assert not in_windows.is_exact
    assert at_once.cost < in_windows.cost < 1.02 * at_once.cost
