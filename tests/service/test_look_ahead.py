"""A partition's backlog, with no broker: the records are given to it directly."""

from random import Random

import pytest

from streaming_matcher.service.backlog import REACH_RECORDS
from tests.support.home import NOW, Home
from tests.support.sampling import sampled


def tap(id, player, location=0, **fields):
    return {"id": id, "player": player, "location": location} | fields


def cancel(id):
    return {"type": "cancel", "id": id}


def test_a_second_tap_replaces_the_first_before_it_is_matched():
    taps = tap("r1", "ann"), tap("r2", "bo"), tap("r3", "ann"), tap("r4", "cy")
    assert Home().fetch(*taps) == [("replaced", "r1"), ("match", "r2", "r3")]


def test_a_request_that_already_waits_is_replaced_first_too():
    home = Home()
    home.fetch(tap("r1", "ann"))
    assert home.fetch(tap("r2", "bo"), tap("r3", "ann")) == [
        ("replaced", "r1"),
        ("match", "r2", "r3"),
    ]


@pytest.mark.parametrize(
    ("dud", "reason"),
    [
        (tap("r1", "ann"), "duplicate"),
        (tap("r2", "ann"), "duplicate"),
        (tap("r3", "ann", "?"), "bad_location"),
    ],
)
def test_a_later_record_that_is_not_accepted_ends_nothing(dud, reason):
    events = Home().fetch(tap("r1", "ann"), tap("r2", "bo"), dud)
    assert sorted(events) == sorted([(reason,), ("match", "r1", "r2")])


def test_a_resend_of_the_first_tap_does_not_end_the_second():
    events = Home().fetch(tap("r1", "ann"), tap("r2", "ann"), tap("r1", "ann"), tap("r3", "bo"))
    assert events == [("replaced", "r1"), ("duplicate",), ("match", "r2", "r3")]


def test_a_released_request_is_under_max_wait_again():
    home = Home(penalty=100, max_wait=5)
    home.fetch(tap("r1", "ann"))
    assert home.fetch(tap("r2", "ann"), tap("r1", "ann")) == [("replaced", "r1"), ("duplicate",)]
    home.now += 6
    assert home.fetch() == [("max_wait", "r2")]


@pytest.mark.parametrize("restarts", sampled([False, True], every=2))
def test_it_reaches_as_far_as_it_says_and_the_backlog_is_bounded(restarts):
    """The cancel is as far behind as is promised, and its request ends a fetch."""
    home = Home()
    values = [tap("first", "bo"), tap("leaves", "ann")]
    values += [{"id": n, "location": 0} for n in range(REACH_RECORDS - 1)]
    values += [cancel("leaves"), {"id": "last", "location": 0}]
    home.fetch(*values[:2], has_more=True)
    for start in range(2, REACH_RECORDS + 2, 10_000):
        assert home.position == 0
        home.fetch(*values[start : start + 10_000], has_more=True)
    assert home.position == 2
    if restarts:
        home.restart()
    home.fetch(values[-1])
    others = [(e["reason"], e["requests"][0]["id"]) for e in home.events if e["type"] != "match"]
    assert others == [("cancel", "leaves")]


@pytest.mark.parametrize("policy", ["immediate", "stilt-walker", "adaptive"])
@pytest.mark.parametrize("seed", range(5))
def test_whatever_the_fetches_only_a_players_last_request_is_matched(policy, seed):
    random, home = Random(seed), Home(policy=policy)
    values = [tap(f"r{n}", f"u{random.randrange(100)}") for n in range(600)]
    last = {value["player"]: value["id"] for value in values}
    cancelled = random.sample(sorted(last.values()), 10)
    values += [*map(cancel, cancelled), *random.sample(values, 50)]
    while values:
        size = random.randint(1, 200)
        home.fetch(*values[:size], has_more=size < len(values))
        del values[:size]
    home.now += 1000
    home.fetch()
    matched = [r["id"] for e in home.events if e["type"] == "match" for r in e["requests"]]
    wanted = set(last.values()) - set(cancelled)
    assert set(matched) <= wanted and len(matched) == len(wanted) // 2 * 2


def test_requests_are_held_while_other_partitions_have_yet_to_forward():
    home = Home()
    home.partition.expect_forwards(True)
    assert home.fetch(tap("r1", "ann"), tap("r2", "bo")) == []
    assert home.forward(tap("r3", "ann"), 1, 0, NOW + 1) == [("replaced", "r1")]
    home.partition.expect_forwards(False)
    assert home.fetch() == [("match", "r2", "r3")]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("partition", "offset", "delay", "loser"),
    [(1, 8, -5, "first"), (2, 0, 1, "first"), (2, 0, 0, "first"), (2, 99, -1, "second")],
)
def test_offsets_order_one_partition_and_kafkas_time_orders_two(
    restarts, partition, offset, delay, loser
):
    home = Home()
    home.forward(tap("first", "ann", timestamp=NOW - 20), 1, 7, NOW - 10)
    if restarts:
        home.restart()
    own_time = NOW - 45 if loser == "first" else NOW
    second = tap("second", "ann", timestamp=own_time)
    assert home.forward(second, partition, offset, NOW - 10 + delay) == [("replaced", loser)]
