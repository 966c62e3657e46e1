"""Through the public API."""

from datetime import UTC, datetime

import numpy as np
import pytest

import streaming_matcher
from streaming_matcher import ConfigError, Matcher


def matcher(**pool):
    usual = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "policy": "greedy", "penalty": 30}
    return Matcher({"pools": {"blitz": usual | pool}})


def brief(events):
    return [(e["type"], e.get("reason"), *[r["id"] for r in e.get("requests", ())]) for e in events]


def test_the_package_exports_two_names():
    assert streaming_matcher.__all__ == ["ConfigError", "Matcher"]
    with pytest.raises(ConfigError, match="no pool"):
        Matcher({})


def test_a_match_has_every_field():
    blitz = matcher()
    assert (
        blitz.submit({"id": "a", "location": 1540, "player": "u7", "data": {"x": [1]}}, 100) == []
    )
    assert blitz.submit({"id": 2, "location": np.int64(1500), "colour": "white"}, 102) == []
    assert blitz.next_deadline() == 103
    assert blitz.advance(200) == [
        {
            "type": "match",
            "id": "e1",
            "pool": "blitz",
            "time": 103,
            "distance": 4,
            "cost": 8,
            "requests": [
                {
                    "id": "a",
                    "player": "u7",
                    "location": 1540,
                    "timestamp": 100,
                    "wait": 3,
                    "data": {"x": [1]},
                },
                {"id": "2", "location": 1500, "timestamp": 102, "wait": 1},
            ],
        }
    ]
    assert blitz.next_deadline() is None


def test_a_resent_request_is_ignored_until_the_window_ends():
    blitz, request = matcher(dedupe_window=60), {"id": "a", "location": 1}
    blitz.submit(request, 0)
    assert brief(blitz.submit(request, 1)) == [("ignored", "duplicate")]
    assert brief(blitz.submit(request, 89)) == [
        ("cleared", "penalty", "a"),
        ("ignored", "duplicate"),
    ]
    assert blitz.submit(request, 91) == []


def test_a_cancel_costs_the_wait_and_a_second_is_too_late():
    blitz = matcher()
    blitz.submit({"id": "a", "location": 1}, 0)
    [event] = blitz.cancel("a", 4)
    assert (event["type"], event["reason"], event["cost"]) == ("cancelled", "cancel", 4)
    assert brief(blitz.cancel("a", 5)) == [("ignored", "too_late")]
    assert brief(blitz.submit({"id": "a", "location": 1}, 6)) == [("ignored", "duplicate")]


def test_a_cancel_that_overtakes_its_request_still_cancels_it():
    blitz = matcher()
    blitz.submit({"id": "other", "location": 1}, 0)
    assert blitz.cancel("a", 0) == []
    assert brief(blitz.submit({"id": "a", "location": 1}, 1)) == [("cancelled", "cancel", "a")]


def test_a_newer_request_replaces_the_players_older_and_outlives_its_cancel():
    blitz = matcher()
    blitz.submit({"id": "old", "location": 1, "player": "u"}, 0)
    events = blitz.submit({"id": "new", "location": 1, "player": "u"}, 1)
    events += blitz.cancel("old", 2)
    events += blitz.submit({"id": "older", "location": 1, "player": "u", "timestamp": 0.5}, 2)
    events += blitz.submit({"id": "b", "location": 1}, 3)
    assert brief(events) == [
        ("cancelled", "replaced", "old"),
        ("ignored", "too_late"),
        ("cancelled", "replaced", "older"),
        ("match", None, "new", "b"),
    ]


def test_wrong_client_clocks():
    blitz = matcher(max_wait=20)
    blitz.submit({"id": "ahead", "location": 1, "timestamp": 5000}, 1000)
    late = blitz.submit({"id": "behind", "location": 1, "timestamp": 900}, 1000)
    assert brief(late) == [("cleared", "max_wait", "behind")]
    [event] = blitz.advance(2000)
    assert (event["reason"], event["time"], event["cost"]) == ("max_wait", 1020, 50)


def test_ids_belong_to_their_pool():
    both = Matcher({"pools": {name: {"space": {"kind": "line"}} for name in "ab"}})
    for pool in "ab":
        assert both.submit({"id": 1, "pool": pool, "location": 0}, 0) == []
    assert brief(both.submit({"id": 2, "location": 0}, 0)) == [("rejected", "unknown_pool")]


@pytest.mark.parametrize("limit", ["max_waiting", "max_remembered_ids"])
def test_a_full_pool_refuses_and_recovers(limit):
    blitz = matcher(**{limit: 2})
    blitz.submit({"id": "a", "location": 0}, 0)
    blitz.submit({"id": "b", "location": 0 if "ids" in limit else 9999}, 0)
    [event] = blitz.submit({"id": "c", "location": 5000}, 0)
    assert (event["reason"], event["request_id"]) == ("pool_full", "c")
    assert limit in event["message"]
    blitz.advance(1000)
    assert blitz.submit({"id": "c", "location": 5000}, 1000) == []


def test_flush_settles_everyone_now():
    blitz = matcher(policy="stilt-walker", timer_scale=1e6, seed=1)
    for id, location in enumerate([1501, 1500, 9000]):
        blitz.submit({"id": id, "location": location}, 0)
    assert brief(blitz.flush(1)) == [("match", None, "0", "1"), ("cleared", "penalty", "2")]


def test_python_values_that_json_lacks():
    blitz, moment = matcher(), datetime.fromtimestamp(50, UTC)
    [event] = blitz.submit({"id": "a", "location": float("nan")}, 100)
    assert event["request_id"] == "a" and "NaN" in event["message"]
    assert blitz.submit({"id": "b", "location": object()}, 100)[0]["reason"] == "malformed"
    assert blitz.submit({"id": "c", "location": 1, "timestamp": moment}, 100)[0]["cost"] == 80
