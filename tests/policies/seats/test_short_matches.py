"""Matches that start with empty seats."""

from random import Random
from statistics import fmean

import pytest

from tests.support.queues import Queue
from tests.support.seats import audit_seats, seated

CO_OP = {"teams": 1, "team_size": 4, "min_players": 2, "empty_seat_penalty": 20, "penalty": 300}
either_policy = pytest.mark.parametrize("policy", ["adaptive", "window"])


def empty_seats(queue, rate, count):
    random, before = Random(1), len(queue.of_type("match"))
    for _ in range(count):
        at = queue.now + random.expovariate(rate)
        queue.solo(at, f"p{len(queue.sent)}", random.gauss(1500, 100))
    return fmean(match["empty_seats"] for match in queue.of_type("match")[before + 10 :])


def sizes_of(match):
    teams = [player["team"] for player in seated(match)]
    return sorted(teams.count(team) for team in set(teams))


def test_one_pool_starts_full_by_day_and_short_at_night():
    queue = Queue(**CO_OP)
    assert empty_seats(queue, 2, 400) < 0.05
    assert empty_seats(queue, 0.01, 100) > 1.5
    assert empty_seats(queue, 2, 400) < 0.05
    assert len(queue.of_type("cleared")) <= 3


@either_policy
def test_eleven_of_twelve_start(policy):
    queue = Queue(team_size=6, min_players=8, empty_seat_penalty=30, penalty=900, policy=policy)
    for number in range(11):
        queue.solo(number, f"p{number}", 1500 + 5 * number)
    queue.wait(90)
    (match,) = queue.of_type("match")
    assert (sizes_of(match), match["empty_seats"]) == ([5, 6], 1)
    audit_seats(queue)


@either_policy
def test_none_starts_short_before_its_oldest_may_be_cleared(policy):
    queue = Queue(**CO_OP | {"empty_seat_penalty": 0}, earliest_clear=45, policy=policy)
    queue.solo(0, "ada")
    queue.solo(30, "bob")
    assert queue.send(44, type="status", id="bob")[0]["waiting_for"] == "players"
    assert [(event["type"], event["time"]) for event in queue.wait(100)] == [("match", 45)]


@either_policy
def test_a_party_may_start_alone(policy):
    queue = Queue(**CO_OP, policy=policy)
    queue.party(0, "trio", 1500, 1510, 1520)
    assert queue.send(type="status", id="trio")[0]["waiting_for"] == "better_match"
    queue.wait(100)
    assert queue.matches() == [{"trio"}]


@either_policy
@pytest.mark.parametrize(("gap", "sizes"), [(0, [[2, 2]]), (1, [[2, 3]]), (4, [[2, 3]])])
def test_teams_are_as_even_in_size_as_they_can_be(policy, gap, sizes):
    keys = {"min_players": 4, "empty_seat_penalty": 10, "max_team_gap": gap}
    queue = Queue(team_size=5, penalty=300, earliest_clear=5, policy=policy, **keys)
    for number in range(5):
        queue.solo(0, f"p{number}", 1500 + 10 * number)
    queue.wait(2000)
    assert [sizes_of(match) for match in queue.of_type("match")] == sizes


@either_policy
def test_a_party_does_not_face_too_few(policy):
    queue = Queue(team_size=4, min_players=2, empty_seat_penalty=5, penalty=600, policy=policy)
    queue.party(0, "trio", 1500, 1500, 1500)
    queue.solo(0, "ada", 1500)
    assert not queue.wait(100)
    queue.solo(100, "bob", 1500)
    queue.wait(200)
    assert [sizes_of(match) for match in queue.of_type("match")] == [[2, 3]]


def test_a_match_that_costs_more_than_clears_does_not_start():
    queue = Queue(**CO_OP | {"empty_seat_penalty": 100, "penalty": 60})
    queue.solo(0, "ada")
    queue.solo(1, "bob")
    queue.wait(1000)
    assert (queue.matches(), len(queue.of_type("cleared"))) == ([], 2)


def test_a_role_that_nobody_plays_stays_empty_and_delays_nobody():
    roles = {"tank": 1, "damage": 3}
    queue = Queue(teams=1, roles=roles, min_players=3, empty_seat_penalty=30, penalty=300)
    for number in range(600):
        queue.solo(number, f"p{number}", 1500 + number * 37 % 100, roles="damage")
    late = [match for match in queue.of_type("match") if match["time"] > 300]
    assert len(late) > 95
    assert fmean(each["wait"] for match in late for each in match["requests"]) < 8


@either_policy
@pytest.mark.parametrize("shape", [{"teams": 50, "team_size": 4}, {"roles": {"a": 40, "b": 60}}])
def test_two_hundred_seats(policy, shape):
    keys = {"min_players": 100, "empty_seat_penalty": 1, "max_team_gap": 3, "earliest_clear": 5}
    queue, random = Queue(**shape, **keys, penalty=300, policy=policy, start=100), Random(1)
    for number in range(70):
        ratings = [random.gauss(1500, 20) for _ in range(random.choice([1, 2, 3]))]
        queue.party(0, f"r{number}-", *ratings)
    queue.wait(200)
    (match,) = queue.of_type("match")
    assert len(match["requests"]) == 70
    assert sizes_of(match)[-1] - sizes_of(match)[0] <= 1
