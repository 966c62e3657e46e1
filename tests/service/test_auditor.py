"""The auditor must notice each broken rule, or a clean audit says nothing."""

import json
from types import SimpleNamespace

import pytest

from load_tests.rig.auditor import audit
from tests.support.home import NOW, Home

LINE = {"kind": "line"}
POOL = {"space": LINE, "penalty": 1e6}


def ask(id, player, location, **fields):
    return {"id": id, "player": player, "location": location} | fields


def records(values, key=None):
    return [
        SimpleNamespace(
            value=lambda value=value: json.dumps(value),
            key=lambda: key,
            partition=lambda: 0,
            offset=lambda offset=offset: offset,
            timestamp=lambda: (1, 1000 * NOW),
        )
        for offset, value in enumerate(values)
    ]


def faults(pool, requests, events):
    return set(audit({"p": pool}, records(requests), records(events, b"p")).faults())


@pytest.mark.parametrize(
    ("rule", "fields", "fault"),
    [
        ({"request_limits": True}, {"avoid": ["bo"]}, "avoided"),
        ({"request_limits": True}, {"max_difference": 4}, "past max_difference"),
        ({"request_limits": True}, {"max_wait": 1}, "past max_wait"),
        ({"space": LINE | {"max_difference": 4}}, {}, "past max_difference"),
        ({"max_distance": 4}, {}, "past max_distance"),
        ({"rematch_after": 60}, {}, "rematch"),
        ({"acknowledge": True}, {}, "no accepted"),
    ],
)
def test_a_rule_that_the_pool_did_not_keep(rule, fields, fault):
    requests = [
        ask("a", "ada", 0, **fields),
        ask("b", "bo", 5),
        ask("a2", "ada", 0),
        ask("b2", "bo", 0),
    ]
    home = Home(**POOL)
    for request in requests:
        home.fetch(request)
        home.now += 2
    assert faults(POOL, requests, home.events) == set()
    assert faults(POOL | rule, requests, home.events) == {fault}


def test_sides_their_weights_and_early_clears():
    pool = POOL | {"sides": {"x": {"wait_weight": 0.5}, "y": {"max_wait": 1}}}
    requests = [ask("a", "ada", 0, side="x"), ask("b", "bo", 0, side="y")]
    home = Home(**pool)
    home.fetch(requests[0])
    home.now += 0.5
    home.fetch(requests[1])
    assert faults(pool, requests, home.events) == set()
    assert faults(POOL | {"sides": {"x": {}, "y": {}}}, requests, home.events) == {"wrong cost"}
    requests[1]["side"] = home.events[0]["requests"][1]["side"] = "x"
    assert "same side" in faults(pool, requests, home.events)

    home = Home(**POOL, max_wait=1)
    home.fetch(requests[0])
    home.now += 2
    home.fetch()
    home.events[0]["reason"] = "penalty"
    assert faults(POOL, requests[:1], home.events) == set()
    assert faults(POOL | {"earliest_clear": 3}, requests[:1], home.events) == {"cleared early"}


def test_teams_and_answers():
    pool = POOL | {"team_size": 2, "policy": "window", "start": 100}
    party = [{"player": "ada", "location": 0}, {"player": "bo", "location": 1}]
    question = {"type": "status", "player": "bo", "query": 1}
    requests = [{"id": "ab", "party": party}, question, ask("c", "cy", 2), ask("d", "di", 7)]
    home = Home(**pool)
    home.fetch(*requests)
    answer, match = home.events
    assert faults(pool, requests, [answer, match]) == set()
    assert faults(pool, requests, [match, answer]) == {"wrong status"}
    assert faults(pool, requests, [match]) == {"lost"}
    assert faults(pool, requests, [answer, match | {"spread": 1}]) == {"wrong spread"}
    match["requests"][1]["team"] = 0
    assert {"wrong teams", "wrong imbalance"} <= faults(pool, requests, [answer, match])
