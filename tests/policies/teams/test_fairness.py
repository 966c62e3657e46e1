"""Lobbies as their players would judge them."""

from itertools import combinations
from random import Random
from statistics import fmean

import numpy as np
import pytest

from streaming_matcher import ConfigError
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.policies.teams import full
from streaming_matcher.workloads import ordinary, teams
from tests.support.policies import with_stand_in_space
from tests.support.queues import Queue, audit
from tests.support.sampling import sampled

SQUADS = {"team_size": 4, "penalty": 150, "earliest_clear": 90, "max_wait": 240}
AT_ONCE = {"policy": "window", "start": 1e6}
either_policy = pytest.mark.parametrize("policy", [{}, AT_ONCE], ids=["adaptive", "window"])


def team_of(queue):
    [match] = queue.of_type("match")
    return {request["id"]: request["team"] for request in match["requests"]}


@either_policy
@pytest.mark.parametrize("size", [4, 5, 10])
def test_two_duos_play_against_each_other(policy, size):
    queue = Queue(**SQUADS | {"team_size": size} | policy)
    queue.party(0, "a", 2003, 1981)
    queue.party(1, "b", 2020, 1984)
    for number in range(2 * size - 4):
        queue.solo(2, f"s{number}", 1996 + number % 2)
    queue.wait(100)
    assert team_of(queue)["a"] != team_of(queue)["b"]


def test_duos_stay_together_where_parting_them_would_be_far_from_even():
    queue = Queue(**SQUADS | AT_ONCE)
    queue.party(0, "a", 2300, 2300)
    queue.party(0, "b", 1700, 1700)
    for number in range(4):
        queue.solo(0, f"s{number}")
    assert team_of(queue)["a"] == team_of(queue)["b"]


def test_parties_mirror_each_other_in_a_space_with_no_ratings():
    queue = Queue(**SQUADS | {"space": {"kind": "euclidean", "dimensions": 1}})
    queue.party(0, "a", [0], [0])
    queue.party(0, "b", [0], [0])
    for number in range(4):
        queue.solo(0, f"s{number}", [0])
    assert team_of(queue)["a"] != team_of(queue)["b"]


@pytest.mark.parametrize("size", [4, 5, 12])
def test_the_best_two_play_against_each_other(size):
    queue = Queue(**SQUADS | AT_ONCE | {"team_size": size})
    for number, rating in enumerate([2350, 2340, 1650, 1660] + [2030, 1970] * (size - 2)):
        queue.solo(0, f"s{number}", rating)
    assert team_of(queue)["s0"] != team_of(queue)["s1"]


def test_a_partys_advantage_counts_in_the_imbalance_and_nowhere_else():
    queue = Queue(team_size=3, party_advantage=20, **AT_ONCE)
    queue.party(0, "trio", 2000, 2000, 2000)
    for number in range(3):
        queue.solo(0, f"s{number}")
    [match] = queue.of_type("match")
    assert (match["spread"], match["imbalance"]) == (0, pytest.approx(0.1 * 3 * 20 * 2))


@either_policy
def test_a_strong_party_waits_for_opponents_who_are_within_max_imbalance(policy):
    queue = Queue(**SQUADS | policy, party_advantage=20, max_imbalance=10)
    queue.party(0, "four", *[2000] * 4)
    for number in range(5):
        queue.solo(number, f"s{number}")
    assert queue.send(50, type="status", id="four")[-1]["waiting_for"] == "players"
    queue.solo(51, "strong", 2200)  # which brings a team of solos to exactly the limit
    queue.wait(200)
    [match] = queue.matches()
    assert match > {"four", "strong"} and (policy or match > {"s0", "s1", "s2"})


@pytest.mark.parametrize(
    ("pool", "message"),
    [
        ({"max_imbalance": 5}, "needs a pool of two teams"),
        ({"party_advantage": 5, "teams": 1, "team_size": 4}, "needs a pool of two teams"),
        ({"max_imbalance": 5, "team_size": 2, "penalty": None}, "max_imbalance needs a penalty"),
        ({"max_imbalance": 5, "team_size": 2, "space": {"kind": "geo"}}, "needs ratings"),
    ],
)
def test_balance_is_refused_where_it_can_mean_nothing(pool, message):
    with pytest.raises(ConfigError, match=message):
        Queue(**pool)


def has_a_lawful_lobby(players, size, limit):
    for own in combinations(players, size):
        for others in combinations([p for p in players if p not in own], size):
            names = {p["player"] for p in own + others}
            gap = abs(fmean(p["location"] for p in own) - fmean(p["location"] for p in others))
            if gap <= limit and not any(names.intersection(p["avoid"]) for p in own + others):
                return True
    return False


@pytest.mark.parametrize("seed", range(30))
def test_a_lobby_starts_as_soon_as_there_is_a_lawful_one(seed):
    random, size = Random(seed), 2 + seed % 2
    queue = Queue(team_size=size, max_imbalance=6.1, request_limits=True, **AT_ONCE)
    players = []
    while not queue.matches():
        assert not has_a_lawful_lobby(players, size, 6.1)
        avoid = [p["player"] for p in players if random.random() < 0.15]
        location = random.randrange(1500, 2500)
        players.append({"player": f"p{len(players)}", "location": location, "avoid": avoid})
        queue.send(0, **players[-1])
    queue.flush()
    audit(queue, flushed_at=0)


@either_policy
@pytest.mark.parametrize("seed", sampled(range(3), every=3))
def test_regulars_are_never_cleared_beside_a_lawful_lobby(policy, seed):
    queue, random = Queue(**SQUADS | policy, rematch_after=1e6), Random(seed)
    regulars = {f"p{n}": random.gauss(2000, 30) for n in range(16)}
    met, names = set(), {}
    for game in range(6):
        before = len(queue.events)
        for player in random.sample(list(regulars), 16):
            names[f"{player}-{game}"] = player
            queue.send(1000 * game, id=f"{player}-{game}", player=player, location=regulars[player])
        queue.wait(1000 * game + 500)
        cleared = set()
        for event in queue.events[before:]:
            sides = [{r["player"] for r in event["requests"] if r.get("team") == t} for t in (0, 1)]
            met |= {pair for a in sides[0] for b in sides[1] for pair in ((a, b), (b, a))}
            cleared |= {r["player"] for r in event["requests"] if event["type"] == "cleared"}
        for own in combinations(cleared, 4):
            assert sum(all((a, b) not in met for a in own) for b in cleared - set(own)) < 4
    assert len(queue.matches()) >= 4


@pytest.mark.parametrize("outlier", [500, 800])
@pytest.mark.parametrize("limits", [{}, {"max_wait": None}, {"earliest_clear": 240}])
@pytest.mark.parametrize("offset", sampled(range(0, 20, 4), every=5))
def test_an_outlier_is_cleared_rather_than_put_among_those_with_a_lobby_coming(
    outlier, limits, offset
):
    queue, random = Queue(**SQUADS | limits), Random(offset)
    for number in range(240):
        queue.solo(2.5 * number, f"s{number}", random.uniform(1975, 2025))
        if number == 14 + offset:
            queue.solo(2.5 * number + 2.2, "far", outlier)
    assert [event["requests"][0]["id"] for event in queue.of_type("cleared")] == ["far"]


@pytest.mark.parametrize(("size", "gap", "outlier"), [(10, 2, 500), (8, 2, 1000), (5, 4, 1000)])
def test_the_time_that_a_large_lobby_took_to_fill_pays_for_no_outlier(size, gap, outlier):
    queue, random = Queue(team_size=size, penalty=150), Random(1)
    for number in range(20 * size):
        queue.solo(gap * number, f"s{number}", random.uniform(1975, 2025))
        if number == 3 * size:
            queue.solo(gap * number, "far", outlier)
    assert len(queue.matches()) == 10 and "far" not in set().union(*queue.matches())


def test_a_senior_party_that_makes_the_teams_more_even_plays():
    queue = Queue(team_size=4, penalty=600, earliest_clear=600)
    for number, rating in enumerate([1550, 1450, 1540, 1500]):
        queue.party(15 * number, f"t{number}-", *[rating] * 3)
    queue.solo(60, "a", 1550)
    queue.solo(61, "b", 1480)
    queue.wait(200)
    assert "t0-" in queue.matches()[0]


def test_parties_of_each_size_are_shared_out():
    queue = Queue(team_size=8)
    for number, size in enumerate([3, 3, 1, 1, 2, 2, 2, 2]):
        queue.party(0, f"p{number}-", *[2000] * size)
    assert team_of(queue)["p0-"] != team_of(queue)["p1-"]


@pytest.mark.parametrize("before", [1, 200])
@pytest.mark.parametrize(("penalty", "gap"), [(30, 0), (30, 0.5), (120, 3)])
def test_a_lobbys_worth_is_matched_after_a_silence(before, penalty, gap):
    queue = Queue(team_size=5, penalty=penalty)
    for number in range(before):
        queue.solo(number, f"s{number}")
    queue.flush()
    for number in range(10):
        queue.solo(before + 60 + gap * number, f"late{number}")
    assert queue.matches()[-1] == {f"late{number}" for number in range(10)}


def test_one_whose_own_range_seldom_holds_a_lobby_is_told_so():
    queue, random = Queue(**SQUADS, request_limits=True, acknowledge=True), Random(1)
    for number in range(160):
        queue.solo(2.5 * number, f"s{number}", random.gauss(2000, 300))
        if number == 52:
            [accepted] = queue.solo(2.5 * number, "fussy", max_difference=80)
    [wait] = [r["wait"] for e in queue.events for r in e.get("requests", ()) if r["id"] == "fussy"]
    assert wait / 2 < accepted["expected_wait"] < 2 * wait


@pytest.mark.parametrize("size", [4, 5])
def test_solo_players_wait_little_longer_than_parties_of_unlike_friends(size, monkeypatch):
    monkeypatch.setattr(teams, "_FRIENDS_SPREAD", 300)
    traffic = teams.in_teams(ordinary.steady, 2, size)(1500, 2, np.random.default_rng(1))
    run = simulate(traffic, PolicySettings(policy="adaptive"))
    waits, is_solo = np.array(run.waits), np.array([each.cohort for each in run.endings]) == "1"
    assert waits[is_solo].mean() < 1.5 * waits[~is_solo].mean()


@with_stand_in_space
@either_policy
def test_a_queue_whose_sizes_cannot_add_up_is_never_searched(policy, monkeypatch):
    monkeypatch.setattr(full.TeamPolicy, "_lobby_around", None)
    queue = Queue(**SQUADS | policy | {"team_size": 5}, request_limits=True)
    for number in range(100):
        queue.party(number, f"t{number}-", 2000, 2000, 2000)
    assert queue.send(type="status", id="t99-")[-1]["waiting_for"] == "players"
    queue.wait(1000)
    assert len(queue.of_type("cleared")) == 100
