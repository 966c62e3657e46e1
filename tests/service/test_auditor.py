"""The auditor must notice each broken rule, or a clean audit says nothing."""

from random import Random

import pytest

from load_tests.faults.traffic import POOLS, draw_request
from tests.support import queues
from tests.support.audits import ask, faults
from tests.support.home import NOW, Home
from tests.support.sampling import sampled

LINE = {"kind": "line"}
POOL = {"space": LINE, "penalty": 1e6}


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


CHOICES = {
    "host": {"seconds_per_unit": 0.5, "max_value": 100},
    "build": {},
    "device": {"optional": True},
}
PINGS = {"fra": 10, "ams": 30, "nyc": 100, "sfo": 40}
AGREED = {"host": "fra", "build": "7"}


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({}, set()),
        ({"choices": AGREED | {"host": "ams"}}, {"dearer option"}),
        ({"choices": AGREED | {"host": "nyc"}}, {"past max_value"}),
        ({"choices": AGREED | {"host": "sfo"}}, {"option not shared"}),
        ({"choices": AGREED | {"build": 7}}, {"option not shared"}),
        ({"choices": AGREED | {"device": "pad"}}, {"wrong choices"}),
        ({"choices": AGREED | {"map": "dunes"}}, {"wrong choices"}),
        ({"choices": {"host": "fra"}}, {"wrong choices"}),
        ({"choice_cost": 0}, {"wrong choice_cost"}),
        ({"cost": 0}, {"wrong cost"}),
    ],
    ids=str,
)
def test_the_options_of_a_lobby_in_which_a_member_has_their_own(change, found):
    pool = POOL | {"team_size": 2, "policy": "window", "choice_start": 100, "choices": CHOICES}
    own = {"host": {"fra": 50, "ams": 20, "nyc": 101}}
    party = [{"player": "ada", "location": 0}, {"player": "bo", "location": 0, "choices": own}]
    shared = {"choices": {"host": PINGS, "build": 7}}
    requests = [{"id": "ab", "party": party} | shared, *(ask(n, n, 0, **shared) for n in "cd")]
    home = Home(**pool)
    home.fetch(*requests)
    [match] = home.events
    assert (match["choices"], match["choice_cost"], match["cost"]) == (AGREED, 15, 15)
    assert faults(pool, requests, [match | change]) == found


def test_an_optional_choice_that_one_has_named_binds_and_a_plain_pool_has_none():
    pool = POOL | {"choices": {"device": {"optional": True}}}
    requests = [ask("a", "ada", 0, choices={"device": "pad"}), ask("b", "bo", 0)]
    home = Home(**pool)
    home.fetch(*requests)
    [match] = home.events
    assert faults(pool, requests, [match]) == set()
    assert faults(pool, requests, [match | {"choices": {}}]) == {"wrong choices"}
    assert faults(POOL, requests, [match]) == {"wrong choices"}
    requests[1]["choices"] = {"device": "mouse"}
    assert faults(pool, requests, [match]) == {"option not shared"}


@pytest.mark.parametrize("choices", [{"host": PINGS}, {"host": {"fra": 101}, "build": 7}], ids=str)
def test_a_request_with_no_option_must_be_rejected(choices):
    pool, requests = POOL | {"choices": CHOICES}, [ask("a", "ada", 0, choices=choices)]
    home = Home(**pool)
    home.fetch(*requests)
    assert faults(pool, requests, home.events) == set()
    assert faults(pool, requests, []) == {"lost"}
    requests[0]["choices"] = AGREED
    assert faults(pool, requests, home.events) == {"lost", "doubled"}


@pytest.mark.parametrize("name", sampled(["duel", "lessons", "3v3"], every=3))
def test_the_fault_suites_choices_bind_and_pass_the_audit_through_restarts(name):
    home, random, requests = Home(**{"policy": None} | POOLS[name]), Random(1), []
    for count in range(300):
        home.now += 0.02
        requests.append(draw_request(count, name, random, home.now) | {"pool": "p"})
        home.fetch(requests[-1])
        if count % 100 == 50:
            home.restart()
    home.now += 10
    home.fetch()
    assert faults(POOLS[name], requests, home.events) == set()
    matches = [event for event in home.events if event["type"] == "match"]
    assert len({match["choices"]["host"] for match in matches}) >= 3
    assert {"device" in match["choices"] for match in matches} == {True, False}
    assert any(match["choice_cost"] for match in matches)
    assert any(event["type"] == "rejected" for event in home.events)


@pytest.mark.parametrize("name", ["greedy", "window", "roads", "regions"])
def test_the_auditor_measures_planes_matrices_and_graphs(name):
    pool, random, requests = POOLS[name], Random(1), []
    home = Home(**pool)
    for count in range(300):
        home.now += 0.05
        requests.append(draw_request(count, name, random, home.now) | {"pool": "p"})
        home.fetch(requests[-1])
    requests.append(ask("lost", "ada", "atlantis"))
    home.fetch(requests[-1])
    home.now += 10
    home.fetch()
    assert faults(pool, requests, home.events) == set()
    stretched = pool | {"space": pool["space"] | {"seconds_per_unit": 9}}
    assert {"wrong distance", "past max_distance"} <= faults(stretched, requests, home.events)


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
