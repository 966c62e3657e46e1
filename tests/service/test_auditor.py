"""The auditor must notice each broken rule, or a clean audit says nothing."""

import json
from types import SimpleNamespace

import pytest

from load_tests.rig.auditor import audit
from tests.support import queues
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


def test_only_a_cancel_costs_the_cancel_penalty_and_for_each_player():
    pool = POOL | {"team_size": 2, "policy": "window", "cancel_penalty": 7}
    party = [{"player": "ada", "location": 0}, {"player": "bo", "location": 1}]
    requests = [ask("a", "ada", 0), {"id": "ab", "party": party}, {"type": "cancel", "id": "ab"}]
    home = Home(**pool)
    home.fetch(*requests)
    assert [(e["reason"], e["cost"]) for e in home.events] == [("replaced", 0), ("cancel", 14)]
    assert faults(pool, requests, home.events) == set()
    assert faults(pool | {"cancel_penalty": 0}, requests, home.events) == {"wrong cost"}


def test_the_balance_of_teams_and_a_members_own_block_list():
    pool = POOL | {"team_size": 2, "policy": "window", "start": 100, "party_advantage": 5}
    party = [{"player": "ada", "location": 3}, {"player": "bo", "location": 3, "avoid": ["di"]}]
    requests = [{"id": "ab", "party": party, "avoid": ["ed"]}, ask("c", "cy", 0), ask("d", "di", 2)]
    home = Home(**pool)
    home.fetch(*requests)
    [match] = home.events
    assert match["imbalance"] == 14
    assert faults(pool | {"max_imbalance": 7}, requests, [match]) == set()
    assert faults(pool | {"max_imbalance": 6.9}, requests, [match]) == {"past max_imbalance"}
    assert "wrong imbalance" in faults(pool | {"party_advantage": 0}, requests, [match])
    assert faults(pool | {"request_limits": True}, requests, [match]) == {"avoided"}


@pytest.mark.parametrize(
    ("sent", "shown", "found"),
    [
        (NOW - 60, NOW - 60, set()),
        (NOW + 60, None, set()),
        (NOW, NOW, {"queued_since not earlier"}),
        (NOW - 60, None, {"wrong queued_since"}),
        (NOW, NOW - 60, {"wrong queued_since"}),
    ],
)
def test_an_outcomes_queued_since(sent, shown, found):
    requests = [ask("a", "ada", 0), ask("b", "bo", 0)]
    home = Home(**POOL)
    home.fetch(*requests)
    requests[0]["queued_since"] = sent
    home.events[0]["requests"][0] |= {} if shown is None else {"queued_since": shown}
    assert faults(POOL, requests, home.events) == found


@pytest.mark.parametrize(
    "change", [{"cancel_penalty": 0}, {"party_advantage": 0}, {"max_imbalance": 6.9}], ids=str
)
def test_the_audit_of_a_queue_knows_the_same_terms(change):
    queue = queues.Queue(team_size=2, policy="window", start=9, party_advantage=5, cancel_penalty=7)
    queue.send(player="ed", location=0)
    queue.send(type="cancel", id="ed")
    queue.send(party=[{"location": 3}, {"location": 3}])
    queue.send(location=0)
    queue.send(location=2)
    queues.audit(queue)
    queue.pool |= change
    with pytest.raises(AssertionError):
        queues.audit(queue)
