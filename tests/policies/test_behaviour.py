from random import Random
from statistics import fmean

import pytest

from streaming_matcher import Matcher
from streaming_matcher.config.pool_settings import POLICY_KEYS
from tests.support.queues import Queue


def play(arrivals, **pool):
    """The events for (time, location) pairs, on a line whose unit is a second."""
    matcher = Matcher({"pools": {"p": {"space": {"kind": "line"}, "seed": 1} | pool}})
    events = []
    for number, (time, location) in enumerate(arrivals):
        events += matcher.submit({"id": number, "location": location}, time)
    return events + matcher.advance(arrivals[-1][0] + 1e5)


def crowd(random, start, seconds, rate, width=20):
    times = sorted(random.uniform(start, start + seconds) for _ in range(round(rate * seconds)))
    return [(time, random.uniform(0, width)) for time in times]


@pytest.mark.parametrize(
    ("pool", "time"),
    [
        ({"policy": "immediate"}, 2),
        ({"policy": "greedy"}, 6),
        ({"policy": "window", "start": 4, "growth": 2}, 3),
        ({"policy": "batch", "interval": 5, "threshold": 0}, 10),
        ({"policy": "batch", "interval": 5, "threshold": 3}, 5),
    ],
)
def test_when_a_baseline_matches(pool, time):
    [event] = play([(0, 0), (2, 10)], **pool)
    assert (event["type"], event["time"]) == ("match", time)


def test_a_batch_is_optimal_where_nearest_first_is_not():
    events = play([(0, 0), (0, 2), (0, 3), (0, 5)], policy="batch", interval=10)
    assert [event["distance"] for event in events] == [2, 2]


@pytest.mark.parametrize("last_chance", [True, False])
def test_last_chance_spares_neighbours_across_a_cell_border(last_chance):
    runs = [play([(0, 0), (0, 9)], penalty=10, seed=s, last_chance=last_chance) for s in range(40)]
    assert any(events[0]["type"] == "cleared" for events in runs) != last_chance


def test_adaptive_lets_the_first_request_wait():
    [event] = play([(0, 0), (0.5, 0.1)], policy="adaptive", penalty=30)
    assert event["type"] == "match"


def test_adaptive_clears_at_once_where_nobody_ever_comes():
    arrivals = [*crowd(Random(1), 0, 300, 2), (300, 5000)]
    [cleared] = [
        e
        for e in play(arrivals, policy="adaptive", penalty=30)
        if e["requests"][0]["location"] == 5000
    ]
    assert cleared["cost"] == 30


@pytest.mark.slow
def test_adaptive_lets_outliers_wait_for_each_other_in_a_busy_pool():
    random = Random(2)
    outliers = [(time, 60 + place / 10) for time, place in crowd(random, 0, 600, 0.1)]
    events = play(sorted(crowd(random, 0, 600, 20) + outliers), policy="adaptive", penalty=100)
    theirs = [
        e for e in events if e["time"] > 100 and any(r["location"] > 50 for r in e["requests"])
    ]
    assert fmean(event.get("distance", 99) < 3 for event in theirs) > 0.9


def test_adaptive_follows_a_hundredfold_change_within_a_few_requests():
    def cost_after(start, arrivals):
        events = play(arrivals, policy="adaptive")
        return sum(e["cost"] for e in events if start < e["time"] < arrivals[-1][0])

    random = Random(3)
    quiet, busy = crowd(random, 0, 4000, 0.2), crowd(random, 4000, 60, 20)
    always_busy = crowd(random, 3900, 100, 20)
    assert cost_after(4005, quiet + busy) < 1.1 * cost_after(4005, always_busy + busy)
    quiet_again = crowd(random, 4060, 1000, 0.2)
    always_quiet = crowd(random, 0, 4060, 0.2)
    assert cost_after(4100, busy + quiet_again) < 1.1 * cost_after(4100, always_quiet + quiet_again)


@pytest.mark.slow
def test_adaptive_keeps_its_standards_in_a_pool_larger_than_its_memory():
    """On a uniform line, cost depends on arrivals a second for each unit of width alone."""

    def mean_distance(width):
        events = play(crowd(Random(4), 0, 80_000 / width, width, width), policy="adaptive")
        return fmean(event["distance"] for event in events[30_000:35_000])

    assert mean_distance(20_000) < 1.4 * mean_distance(1000)


@pytest.mark.parametrize("policy", POLICY_KEYS)
def test_earliest_clear_is_a_time_out_when_it_equals_max_wait(policy):
    events = play(
        [(n * 500, 0) for n in range(9)], policy=policy, penalty=5, earliest_clear=30, max_wait=30
    )
    assert [(e["type"], e["requests"][0]["wait"]) for e in events] == [("cleared", 30)] * 9


@pytest.mark.parametrize("policy", POLICY_KEYS)
def test_one_who_may_not_clear_yet_can_still_be_matched(policy):
    lonely = [(n * 500, 0) for n in range(40)]
    events = play(
        [*lonely, (lonely[-1][0] + 59, 0)],
        policy=policy,
        penalty=2,
        earliest_clear=60,
        interval=0.5,
    )
    assert [event["type"] for event in events] == ["cleared"] * 39 + ["match"]
    assert all(60 <= event["requests"][0]["wait"] < 80 for event in events[:-1])


def test_adaptive_notices_a_crowd_within_a_few_arrivals():
    random = Random(6)
    quiet = [(60 * n, random.gauss(0, 30)) for n in range(60)]
    rush = [(3600 + n / 1000, random.gauss(0, 30)) for n in range(200)]
    events = play(quiet + rush, policy="adaptive", penalty=30)
    assert sum(e["type"] == "cleared" and e["time"] >= 3600 for e in events) <= 4


def test_adaptive_learns_to_wait_for_a_twin():
    twins = [(600 * n + delay, 0) for n in range(100) for delay in (0, 1)]
    assert {event["type"] for event in play(twins, policy="adaptive", penalty=30)} == {"match"}


@pytest.mark.parametrize("sides", [{}, {"sides": {"0": {}, "1": {}}}], ids=["pairs", "sides"])
def test_one_wave_matches_a_whole_crowd_at_one_rating(sides):
    queue = Queue(policy="batch", **sides)
    for number in range(1000):
        queue.send(1, location=1500, side=number % 2)
    assert [event["type"] for event in queue.wait(5)] == ["match"] * 500
