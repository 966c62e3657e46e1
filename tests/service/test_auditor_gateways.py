"""The audit of the gateways must notice each planted fault, or a clean one says nothing."""

import json

import pytest

from load_tests.rig.auditor import Report, audit
from load_tests.rig.gateway_auditor import Call, Reading, audit_gateways, digest
from tests.support.audits import ask, records
from tests.support.home import Home

POOL = {"space": {"kind": "line"}, "penalty": 1e6}
A, B, C, D = (ask(id, id.upper(), 0, pool="p") for id in "abcd")
BAD = {"type": "backfill", "pool": "p", "id": "e", "game": "g", "roster": []}
QUESTION = {"type": "status", "pool": "p", "id": "a", "query": "gateway"}


def waiting(method, request, wait=0):
    answer = {"state": "waiting", "pool": "p", "id": request["id"]}
    return Call(method, request, 200 if method == "GET" else 202, answer, wait)


def ended(request, event, state="finished", **fields):
    answer = {"state": state, "pool": "p", "id": request["id"], "outcome": event}
    return Call("GET", request, 200, answer, **fields)


def error(method, request, status):
    return Call(method, request, status, {"error": "any"})


class Run:
    """Two matches, of which a client has sent one request through a gateway. All is well."""

    def __init__(self):
        home = Home(**POOL)
        self.requests = [A, QUESTION, B, C, D]
        home.fetch(*self.requests)
        self.events = self.reply, self.first, self.second = home.events
        self.calls = [waiting("PUT", A), waiting("GET", A), ended(A, self.first)]
        self.streamed, self.pool = [self.first, self.second], None

    def faults(self):
        reading = Reading(self.pool, [digest(json.dumps(event)) for event in self.streamed])
        topics = records(self.requests), records(self.events, b"p")
        return set(audit_gateways(Report(), {"p": POOL}, *topics, self.calls, [reading]).faults())


@pytest.fixture
def run():
    run = Run()
    assert run.faults() == set()
    return run


@pytest.mark.parametrize("requests", [[B, C, D], [A | {"location": 1}, B, C, D]])
def test_a_confirmed_request_that_kafka_lacks(run, requests):
    run.requests = requests
    assert run.faults() == {"lost"}


def test_a_confirmed_cancel_that_kafka_lacks(run):
    run.calls.insert(1, waiting("DELETE", A))
    assert run.faults() == {"lost"}
    run.requests.append({"type": "cancel", "pool": "p", "id": "a"})
    assert run.faults() == set()


def test_a_confirmed_request_without_an_outcome_or_with_two(run):
    run.calls.pop()
    assert run.faults() == {"never told"}
    run.events = run.streamed = [run.second]
    assert run.faults() == {"never told", "lost"}
    run.events = run.streamed = [run.first, run.first | {"id": "again"}]
    assert run.faults() == {"never told", "doubled"}


def test_an_answer_that_is_not_the_requests_own_event(run):
    for wrong in (
        ended(A, run.second),
        ended(A, run.first | {"cost": 99}),
        ended(A, run.first | {"id": "of an aborted transaction"}),
        ended(A, run.first, "rejected"),
        ended(A, run.first)._replace(status=202),
        ended(B, run.first)._replace(request=A),
    ):
        run.calls[-1] = wrong
        assert run.faults() == {"wrong answer"}, wrong


def test_a_rejection_ends_an_attempt(run):
    rejection = {"type": "rejected", "id": "no", "pool": "p", "request_id": "a"}
    run.events = run.streamed = [rejection]
    run.calls[-1] = ended(A, rejection, "rejected")
    assert run.faults() == set()
    run.calls[-1] = ended(A, rejection)
    assert run.faults() == {"wrong answer"}


@pytest.mark.parametrize(
    ("call", "found"),
    [
        (error("GET", A, 404), {"forgotten"}),
        (error("GET", A, 410), {"forgotten"}),
        (error("GET", A, 404)._replace(player="A"), {"forgotten"}),
        (error("GET", B, 404), set()),
        (error("GET", A, 500), {"wrong error"}),
        (error("PUT", B, 400), {"wrong error"}),
        (error("PUT", BAD, 400), set()),
        (waiting("PUT", BAD), {"bad body let in"}),
        (waiting("GET", A), {"outcome taken back"}),
        (waiting("PUT", A), set()),
    ],
)
def test_a_later_call(run, call, found):
    run.calls.append(call)
    assert run.faults() == found


def test_the_answer_about_a_player(run):
    run.calls.append(ended(A, run.first, player="A"))
    assert run.faults() == set()
    run.calls.append(ended(B, run.first, player="A"))
    assert run.faults() == {"another player's request"}


def test_the_stream(run):
    first, second = run.streamed
    for streamed, fault in (
        ([second], "lost"),
        ([first, first, second], "doubled"),
        ([second, first], "streamed out of order"),
        ([run.reply, first, second], "own question streamed"),
        ([first, second, second | {"cost": 99}], "stray in the stream"),
    ):
        run.streamed = streamed
        assert run.faults() == {fault}
    run.streamed, run.pool = [first], "another"
    assert run.faults() == {"stray in the stream"}


@pytest.mark.parametrize(
    ("answered", "found"), [("xy", set()), ("x", {"lost"}), ("xx", {"lost", "doubled"})]
)
def test_gateways_questions_are_told_apart_by_their_header(answered, found):
    home = Home(**POOL)
    home.fetch(QUESTION, QUESTION)
    topics = records([QUESTION] * 2), records(home.events[: len(answered)], b"p")
    for topic, tags in zip(topics, ("xy", answered), strict=True):
        for record, tag in zip(topic, tags, strict=True):
            record.headers = lambda tag=tag: [("traceparent", tag)]
    assert set(audit({"p": POOL}, *topics).faults()) == found
