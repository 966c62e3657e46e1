"""What a game can tell a player who waits, and closing a pool."""

import math
from random import Random
from statistics import fmean, median

import pytest

from streaming_matcher.spaces.line import Line
from tests.support.policies import with_stand_in_space
from tests.support.queues import Queue

SIDES = {"rider": {}, "driver": {}}


def status(queue, **question):
    event = queue.send(type="status", **question)[-1]
    return {key: event[key] for key in event.keys() - {"id", "type", "pool", "time"}}


def test_a_status_says_why_someone_is_stuck():
    queue = Queue(request_limits=True, penalty=1e4, policy="greedy")
    queue.send(player="ada", location=1500, avoid=["bo"])
    assert status(queue, player="ada") == {
        "state": "waiting",
        "request_id": "ada",
        "wait": 0,
        "blocked": 0,
        "waiting_for": "players",
    }
    queue.send(player="bo", location=1500, avoid=["cy"])
    queue.send(player="cy", location=1510, max_difference=5)
    assert status(queue, id="ada")["blocked"] == 2
    queue.send(player="di", location=2500)
    assert status(queue, at=3, id="ada", player="cy", query={"ticket": 7}) == {
        "state": "waiting",
        "request_id": "ada",
        "wait": 3,
        "nearest": 100,
        "blocked": 2,
        "waiting_for": "better_match",
        "query": {"ticket": 7},
    }
    queue.matcher.cancel_player("bo", 3)
    assert status(queue, id="ada")["blocked"] == 1
    assert status(queue, id="bo") == {"state": "finished"}
    assert queue.matcher.status(3, player="nobody")[-1]["state"] == "unknown"
    assert "needs an id or a player" in queue.matcher.status(3)[-1]["message"]


@pytest.mark.parametrize("policy", ["guarded", "stilt-walker"])
def test_asking_and_acknowledging_change_no_outcome(policy):
    def outcomes(asks):
        queue, random = Queue(policy=policy, acknowledge=asks), Random(1)
        for number in range(300):
            queue.send(number / 2, player=f"p{number}", location=random.gauss(1500, 300))
            if asks:
                queue.send(type="status", player=f"p{number - 1}")
        return [(event["time"], event["requests"]) for event in queue.events if "cost" in event]

    assert outcomes(True) == outcomes(False)


def test_a_cancel_by_player_spares_a_later_request_and_is_silent_without_one():
    queue = Queue()
    assert queue.send(10, type="cancel", player="ada") == []
    queue.send(10, player="ada", location=0)
    assert queue.send(10, type="cancel", player="ada", timestamp=9) == []
    assert [event["reason"] for event in queue.send(type="cancel", player="ada")] == ["cancel"]


def test_only_those_who_have_to_wait_are_acknowledged():
    queue = Queue(acknowledge=True)
    assert queue.send(player="ada", location=0) == [
        {
            "type": "accepted",
            "id": "e1",
            "pool": "p",
            "time": 0,
            "request_id": "ada",
            "player": "ada",
        }
    ]
    assert [event["type"] for event in queue.send(location=0)] == ["match"]


def test_a_closed_pool_rejects_requests():
    [event] = Queue(drain=True).send(location=0)
    assert (event["type"], event["reason"]) == ("rejected", "pool_closed")


@pytest.mark.slow
@pytest.mark.parametrize("swing", [1, 10])
@pytest.mark.parametrize(
    "pool",
    [{"policy": "guarded"}, {}, {"sides": SIDES}, {"team_size": 3, "penalty": 120}],
    ids=["guarded", "stilt-walker", "sides", "teams"],
)
def test_half_of_the_waits_are_under_their_estimate(pool, swing):
    queue, random, count = Queue(acknowledge=True, **pool), Random(2), 3000
    for number in range(count):
        rate = 2 * swing ** math.sin(4 * math.pi * number / count)
        side = {"side": random.choice(list(SIDES))} if "sides" in pool else {}
        queue.send(queue.now + random.expovariate(rate), location=random.gauss(1500, 300), **side)
    waits = {r["id"]: r["wait"] for event in queue.events for r in event.get("requests", ())}
    told = [
        e for e in queue.of_type("accepted") if "expected_wait" in e and e["request_id"] in waits
    ]
    pairs = [(event["expected_wait"], waits[event["request_id"]]) for event in told]
    for quarter in range(4):
        part = pairs[quarter * len(pairs) // 4 : (quarter + 1) * len(pairs) // 4]
        assert 0.4 < fmean(wait < estimate for estimate, wait in part) < 0.6
    usual = median(wait for _, wait in pairs)
    assert fmean(abs(w - e) for e, w in pairs) <= fmean(abs(w - usual) for _, w in pairs)


@pytest.mark.parametrize("policy", ["guarded", "stilt-walker"])
def test_a_burst_of_strangers_leaves_no_wild_estimate_behind(policy):
    limits = {"penalty": 600, "earliest_clear": 600, "max_distance": 5}
    queue = Queue(acknowledge=True, policy=policy, **limits)
    for number in range(500):
        queue.send(number / 100, location=1e6 * number)
    assert not any("expected_wait" in event for event in queue.events)  # no wait has ended
    for number in range(500, 600):
        queue.send(queue.now + 20, location=1e6 * number)
    queue.wait(100_000)
    longest = max(event["requests"][0]["wait"] for event in queue.of_type("cleared"))
    told = [event["expected_wait"] for event in queue.events if "expected_wait" in event]
    assert told and max(told) <= max(longest, 1200)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("stuck", [{"location": 2600}, {"location": 1500, "max_difference": 1e-6}])
def test_someone_who_is_stuck_is_not_told_that_a_match_is_a_moment_away(stuck, is_first):
    limits = {"penalty": 30, "earliest_clear": 30, "max_wait": 30, "request_limits": True}
    queue, random = Queue(acknowledge=True, **limits), Random(3)

    def crowd(seconds):
        for _ in range(5 * seconds):
            queue.send(queue.now + 0.2, location=random.gauss(1500, 100))

    crowd(0 if is_first else 60)
    queue.send(player="ada", **stuck)
    crowd(15)
    assert 5 < status(queue, player="ada")["expected_wait"] <= 15.001


@pytest.mark.parametrize("pool", [{}, {"policy": "guarded"}, {"sides": SIDES}, {"team_size": 2}])
def test_a_status_says_whether_players_or_a_better_match_are_awaited(pool):
    queue = Queue(penalty=1e4, earliest_clear=1e4, max_distance=500, **pool)
    others = 3 if "team_size" in pool else 1
    queue.solo(0, "ada", 0, side="rider")
    queue.solo(0, "too far", 6000, side="driver")
    for number in range(others):
        assert status(queue, id="ada")["waiting_for"] == "players"
        queue.solo(0, f"p{number}", -1000 * (number + 1), side="driver")
    assert status(queue, id="ada")["waiting_for"] == "better_match"


@with_stand_in_space
@pytest.mark.parametrize("nearest", [False, True])
def test_a_status_passes_over_a_crowd_that_a_limit_blocks(nearest, monkeypatch):
    queue = Queue(request_limits=True, earliest_clear=1e4, policy="adaptive")
    for number in range(2000):
        queue.solo(0, f"p{number}", 1000 + number, max_difference=0.5)
    queue.solo(0, "ada", 0)
    if nearest:
        queue.solo(0, "far", -1e4)
    distance, measured = Line.distance, []
    monkeypatch.setattr(Line, "distance", lambda *pair: measured.append(1) or distance(*pair))
    assert status(queue, id="ada")["blocked"] == (100 if nearest else 2000)
    assert len(measured) < 400


@pytest.mark.parametrize("pool", [{"policy": "guarded"}, {"sides": SIDES}, {"team_size": 2}])
def test_one_who_will_not_wait_at_all_meets_those_who_are_there(pool):
    queue = Queue(request_limits=True, **pool)
    assert queue.solo(0, "alone", max_wait=0, side="rider")[0]["reason"] == "max_wait"
    for number in range(3 if "team_size" in pool else 1):
        queue.solo(0, f"p{number}", side="driver")
    assert queue.solo(1, "hasty", max_wait=0, side="rider")[0]["type"] == "match"
