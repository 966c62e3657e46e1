"""Teams and parties, through the public API."""

import json
from itertools import combinations, permutations
from random import Random
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming_matcher.policies.teams.packing import pack
from tests.support.queues import Queue, audit, members

POLICIES = ["adaptive", "window"]
SHAPES = [(2, 1), (2, 2), (2, 5), (1, 4), (8, 1), (3, 3), (25, 4), (2, 50)]


def party(names, rating=1500):
    return [{"player": name, "location": rating} for name in names]


def teams_of(event):
    teams = {}
    for request in event["requests"]:
        teams.setdefault(request["team"], []).extend(members(request))
    return [teams[number] for number in range(len(teams))]


def imbalance(teams):
    totals = [sum(player["location"] for player in team) / 10 for team in teams]
    return max(totals) - min(totals)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("teams", "size"),
    [pytest.param(*s, marks=[pytest.mark.slow] * (s[0] * s[1] > 50)) for s in SHAPES],
)
@settings(max_examples=3)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_every_lobby_is_full_lawful_and_priced_right(policy, teams, size, seed, has_rules, flush):
    random, players = Random(seed), teams * size
    rules = {"request_limits": True, "rematch_after": 40, "max_wait": 200, "earliest_clear": 9}
    pool = {"teams": teams, "team_size": size, "imbalance_weight": 2, "penalty": 500}
    queue = Queue(policy=policy, **pool, **(rules if has_rules else {}))
    names = [f"p{number}" for number in range(12 * players)]
    for _ in range(30 + players):
        group = random.sample(names, min(size, random.choice([1, 1, 1, 2, 3, 4])))
        group = [{"player": name, "location": round(random.gauss(1500, 200))} for name in group]
        request = group[0] if len(group) == 1 else {"party": group}
        if has_rules and random.random() < 0.2:
            request = request | {"avoid": random.sample(names, 3), "max_difference": 900}
        queue.send(queue.now + random.choice([0, 0.1, 1, 3]), **request)
    queue.flush() if flush else queue.wait(1e6)

    audit(queue, queue.now)
    assert queue.matches() or (has_rules and players == 100)
    for event in queue.of_type("match"):
        lobby = teams_of(event)
        assert [len(team) for team in lobby] == [size] * teams
        ratings = [player["location"] for team in lobby for player in team]
        spread = sum(abs(a - b) for a, b in combinations(ratings, 2)) / 10 / (players - 1)
        uneven = imbalance(lobby) if size > 1 else 0
        assert (event["spread"], event["imbalance"]) == pytest.approx((spread, uneven), abs=1e-6)
        assert event["distance"] == pytest.approx(spread + 2 * uneven)


@pytest.mark.parametrize(("teams", "size"), [(2, 3), (3, 2), (2, 4)])
@pytest.mark.parametrize("seed", range(4))
def test_a_small_lobby_is_split_as_evenly_as_can_be(teams, size, seed):
    random, queue = Random(seed), Queue(teams=teams, team_size=size, penalty=None)
    players = [{"location": random.randrange(1000, 2000)} for _ in range(teams * size)]
    for player in players:
        queue.send(**player)
    [match] = queue.wait(1e6)
    orders = (order for order in permutations(players) if order[0] is players[0])
    best = min(imbalance([order[n::teams] for n in range(teams)]) for order in orders)
    assert match["imbalance"] == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(("teams", "size", "most"), [(2, 50, 0.5), (25, 4, 25)])
def test_a_large_lobby_is_split_well(teams, size, most):
    random, queue = Random(1), Queue(teams=teams, team_size=size, penalty=None)
    for _ in range(100):
        queue.send(location=random.gauss(1500, 200))
    [match] = queue.wait(1e6)
    assert match["imbalance"] < most


@given(st.integers(1, 3), st.lists(st.integers(1, 4), max_size=7), st.integers(0, 7))
def test_a_packing_is_found_whenever_there_is_one(teams, sizes, required):
    def counts(some):
        return tuple(some.count(size) for size in (1, 2, 3, 4))

    def fits(at, rooms):
        if at == len(sizes):
            return not any(rooms)
        options = [[r - sizes[at] * (n == t) for n, r in enumerate(rooms)] for t in range(teams)]
        options += [rooms] * (at >= required)
        return any(fits(at + 1, option) for option in options if min(option) >= 0)

    found = pack(teams, counts(sizes[:required]), counts(sizes[required:]))
    assert (found is not None) == fits(0, [4] * teams)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_crowd_of_threes_waits_for_the_solos_that_fit(policy):
    queue = Queue(policy=policy, team_size=4, penalty=None)
    for number in range(20):
        queue.send(party=party(f"{number}-{n}" for n in range(3)))
    queue.send(party=party("xy"))
    assert queue.wait(1e4) == []
    assert queue.matcher.next_deadline() is None
    queue.send(player="far", location=1900)
    queue.send(player="farther", location=2000)
    queue.wait(2e4)
    assert [{"far", "farther"} <= match for match in queue.matches()] == [True]


@pytest.mark.parametrize("policy", POLICIES)
def test_recent_opponents_may_be_team_mates(policy):
    queue = Queue(policy=policy, team_size=2, rematch_after=1e5, penalty=None)
    queue.send(party=party("ab"))
    queue.send(party=party("cd"))
    for name, rating in zip("acxy", (1000, 1000, 2000, 2000), strict=True):
        queue.send(100, player=name, location=rating)
    queue.wait(1e4)
    teams = teams_of(queue.of_type("match")[1])
    assert [[player["player"] for player in team] for team in teams] == [["a", "c"], ["x", "y"]]


def test_one_members_cancel_or_newer_request_ends_the_party():
    queue = Queue(team_size=3)
    for names in ("ab", "cd", "ef"):
        queue.send(id=names, party=party(names), at=0)
        queue.matcher.cancel("ef", 0) if names == "cd" else None
    ended = queue.send(2, id="bc", party=party("bc")) + queue.send(3, type="cancel", player="c")
    assert [(e["reason"], e["requests"][0]["id"], e["cost"]) for e in ended] == [
        ("replaced", "ab", 4),
        ("replaced", "cd", 4),
        ("cancel", "bc", 2),
    ]
    assert "location" not in ended[0]["requests"][0]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"party": []}, "party is empty"),
        ({"party": party("abc")}, "3 players, but a team has 2"),
        ({"party": party("aa")}, 'names the player "a" twice'),
        ({"party": ["a"]}, "list of objects"),
        ({"party": [{"player": "a"}]}, "no location"),
        ({"party": party("a"), "location": 1}, "in place of location"),
        ({}, "location is missing"),
    ],
)
def test_a_bad_party_is_malformed(fields, message):
    [event] = Queue(team_size=2).send(**fields)
    assert event["reason"] == "malformed"
    assert message in event["message"]


def test_the_largest_requests_still_make_a_match_that_fits_a_megabyte():
    queue, size = Queue(teams=25, team_size=4, penalty=None), 10_000
    while events := queue.send(id="x" * 256, location=1500, data="d" * size):
        assert events[0]["reason"] == "too_large"
        size -= 1
    for number in range(99):
        queue.send(1.123456789, id=f"{number:0256}", location=1500, data="d" * (size - 30))
    queue.wait(1e6 / 7)
    [match] = queue.of_type("match")
    assert 900_000 < len(json.dumps(match, separators=",:")) < 1_000_000 - 100 * 300


def test_large_parties_and_outliers_are_not_starved():
    random, queue = Random(3), Queue(team_size=5, penalty=120)
    for number in range(1500):
        size = random.choices([1, 2, 3, 4, 5], [82, 11, 3, 3, 1])[0]
        names = [f"{number}-{n}" for n in range(size)]
        queue.send(queue.now + random.expovariate(2), party=party(names, random.gauss(1500, 300)))
    served = [request for event in queue.of_type("match") for request in event["requests"]]
    solo, large = ([r["wait"] for r in served if (len(r["party"]) > 3) == big] for big in (0, 1))
    assert fmean(large) < 1.5 * fmean(solo)
    assert len(queue.of_type("cleared")) < 15
