"""The schedule from hindsight, with roles, short matches and backfill."""

import math
from collections import Counter

import pytest

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.optimum.lobby_costs import Lobby
from streaming_matcher.optimum.schedule import improved
from tests.support.choice_traces import scenario_with
from tests.support.queues import RATINGS, members
from tests.support.seat_traces import recorded_run, toml_of
from tests.support.seats import judge, players_of, price_of_hosts, shape_of


def cost_of(lobby, pool, sent, departures):
    """From the records alone, at the earliest lawful start."""
    teams, roles = shape_of(pool)
    requests, newcomers, roster, left = [sent[index] for index in lobby.indexes], [], [], []
    for request, team in zip(requests, lobby.teams, strict=True):
        if team is None:
            roster, left = request["roster"], request.get("left", [])
        else:
            newcomers += players_of(request, team)
    names = [each["player"] for each in [*newcomers, *roster]] + left
    assert len(set(names)) == len(names)
    times, seats = [request["timestamp"] for request in requests], teams * sum(roles.values())
    empty = 0 if roster else seats - len(newcomers)
    start = max(*times, min(times) + bool(empty) * pool.get("earliest_clear", 0))
    assert start <= min(times) + pool.get("max_wait", math.inf) + 1e-9
    assert start <= min(departures[lobby.indexes])
    waits = sum(
        (start - each["timestamp"])
        * (seats - len(roster) if "roster" in each else len(members(each)))
        for each in requests
    )
    empty_cost = empty * pool.get("empty_seat_penalty", 0)
    return waits + sum(judge(pool, newcomers, roster)) + price_of_hosts(pool, requests) + empty_cost


@pytest.mark.slow
def test_the_better_schedule_of_a_recorded_run_is_lawful_and_costs_what_it_says(tmp_path):
    seen = Counter()
    for seed in range(14):
        pool, records = recorded_run(seed, 70)
        if "rematch_after" in pool:
            continue
        traffic = scenario_with(tmp_path, toml_of(pool), records).traffic
        by_id = {each["id"]: each for each in records if each.get("type", "backfill") == "backfill"}
        sent = [by_id[request.id] for request in traffic.requests]
        before = simulate(traffic, PolicySettings(policy="adaptive")).lobbies
        after = improved(traffic, before)
        served = [sorted(i for lobby in each for i in lobby.indexes) for each in (before, after)]
        assert served[0] == served[1]
        assert sum(lobby.cost for lobby in after) <= sum(lobby.cost for lobby in before)
        for old, new in zip(before, after, strict=True):
            if new != old:
                assert new.cost == pytest.approx(cost_of(new, pool, sent, traffic.departures))
            if new.indexes != old.indexes:
                seen.update(["fill"] if None in new.teams else pool.keys())
    assert min(seen[key] for key in ("fill", "roles", "min_players", "earliest_clear")) >= 3


def scenario_of(folder, records, **keys):
    pool = {"space": RATINGS, "teams": 1, "penalty": 60} | keys
    return scenario_with(folder, toml_of(pool), records)


def solo(time, location=0, **fields):
    return {"timestamp": time, "location": location, **fields}


def test_a_short_match_starts_at_earliest_clear_and_no_sooner(tmp_path):
    keys = {"team_size": 3, "min_players": 2, "empty_seat_penalty": 7, "earliest_clear": 10}
    traffic = scenario_of(tmp_path, [solo(0), solo(4)], **keys).traffic
    assert improved(traffic, [Lobby(99, [0, 1], [0, 0])])[0].cost == 10 + 6 + 7


@pytest.mark.parametrize(("second_choice", "cost"), [({}, 200), ({"b": 5}, 10)])
def test_a_swap_keeps_the_roles_and_pays_for_them(tmp_path, second_choice, cost):
    either = {"a": 0} | second_choice, {"b": 0} | ({"a": 5} if second_choice else {})
    records = [solo(0, 1000 * (at % 2), roles=either[at % 2]) for at in range(4)]
    traffic = scenario_of(tmp_path, records, roles={"a": 1, "b": 1}).traffic
    lobbies = [Lobby(100, [0, 1], [0, 0]), Lobby(100, [2, 3], [0, 0])]
    assert sum(lobby.cost for lobby in improved(traffic, lobbies)) == cost


def test_nobody_meets_their_own_next_request(tmp_path):
    records = [solo(0, player="ada"), solo(0, 900), solo(1, player="ada"), solo(1, 900)]
    traffic = scenario_of(tmp_path, records, roles={"a": 2}).traffic
    lobbies = [Lobby(90, [0, 1], [0, 0]), Lobby(90, [2, 3], [0, 0])]
    assert improved(traffic, lobbies) == lobbies


def test_no_policy_costs_less_and_a_lone_newcomer_has_nobody_to_swap_with(tmp_path):
    game = {"timestamp": 0, "type": "backfill", "game": "g", "roster": [{"location": 30}]}
    scenario = scenario_of(tmp_path, [game, solo(2)], team_size=2, backfill=True, max_wait=50)
    comparison = compare(scenario)
    assert comparison.optimum == 2 + 3 == min(each.cost() for each in comparison.results.values())
