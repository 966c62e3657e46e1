"""A request's life through two gateways, on real Kafka."""

import json

import pytest

from load_tests.rig.deployment import Deployment
from load_tests.rig.gateway import Gateway, path_of
from load_tests.rig.waiting import wait_for
from tests.support.http_calls import Poll, exchange

pytestmark = pytest.mark.xdist_group("gateway-requests")

# Only equal ratings meet, and they meet at once.
EXACT = {"policy": "immediate", "penalty": 1e6, "max_distance": 0.01}
POOLS = {
    "duel": EXACT,
    "a/b {c} %2F é": EXACT,
    "tiny": EXACT | {"max_waiting": 1},
    "brief": EXACT | {"dedupe_window": 1},
    "closed": EXACT | {"drain": True},
    "shut": {"team_size": 2, "drain": True},
    "told": EXACT | {"acknowledge": True, "max_wait": 600},
    "strict": EXACT | {"strict": True, "choices": {"host": {"max_value": 100}}},
    "coop": {"teams": 1, "team_size": 3, "backfill": True, "penalty": 1e4, "max_wait": 600},
}


@pytest.fixture(scope="module")
def stack(local_broker, tmp_path_factory):
    with Deployment(local_broker.address, tmp_path_factory.mktemp("gateway")) as deployment:
        deployment.configure(POOLS, partitions=3)
        started = [deployment.start(), deployment.start(Gateway), deployment.start(Gateway)]
        for each in started:
            each.wait_until_ready()
        yield deployment, *started[1:]
        assert not any("Traceback" in each.log() for each in deployment.instances)


def ids_in(answer):
    assert answer["state"] == "finished"
    return [request["id"] for request in answer["outcome"]["requests"]]


def test_a_request_waits_and_a_held_poll_gets_the_event_as_kafka_has_it(stack):
    deployment, one, other = stack
    body = b'{"player": "ada", "location": 10, "data": {"n": 12345678901234567890123,\n"x": 1.10}}'
    assert one.put("duel", "r1", body)[:2] == (
        202,
        {"state": "waiting", "pool": "duel", "id": "r1"},
    )
    status, answer, _ = other.read("duel", "r1")
    assert (status, answer["state"], answer["waiting_for"]) == (200, "waiting", "players")

    poll = Poll(other, path_of("duel", "r1", wait=60))
    status, answer, _ = one.put("duel", "r2", {"location": 10}, wait=60)
    assert (status, ids_in(answer)) == (200, ["r1", "r2"])
    assert poll.reply()[1]["outcome"]["id"] == deployment.outcome("r1")["id"]
    records = deployment.topics.read_all(deployment.events_topic)
    [event] = [record.value() for record in records if b"12345678901234567890123" in record.value()]
    assert b"1.10}" in event and event in other.get(path_of("duel", "r1"))[1].encode()


def test_a_put_is_safe_to_repeat_through_any_gateway_and_the_first_body_stands(stack):
    deployment, one, other = stack
    assert one.put("duel", "again", {"location": 20}).status == 202
    assert other.put("duel", "again", {"location": 21}, wait=0.1).status == 202
    first = one.put("duel", "partner", {"location": 20}, wait=60).json
    assert ids_in(first) == ["again", "partner"]
    for gateway in (one, other):
        status, answer, _ = gateway.put("duel", "again", {"location": 21}, wait=60)
        assert (status, answer["outcome"]) == (200, first["outcome"])
        assert gateway.delete("duel", "again")[:2] == (200, answer)
    assert deployment.outcome("again") == first["outcome"]


def test_a_get_is_never_404_right_after_another_gateways_202(stack):
    deployment, one, other = stack
    for number in range(30):
        pool = ("duel", "told", "closed")[number % 3]
        assert one.put(pool, f"soon-{number}", {"location": 1000 + number}).status == 202
        status, answer, _ = other.read(pool, f"soon-{number}")
        assert (status, answer["state"]) == (200, "rejected" if pool == "closed" else "waiting")
    values = [record.value() for record in deployment.topics.read_all(deployment.requests_topic)]
    assert sum(b"soon-" in value and b"location" in value for value in values) == 30


def test_a_cancel_ends_a_request_even_one_that_comes_later(stack):
    _, one, other = stack
    one.put("duel", "leaver", {"location": 30})
    status, answer, _ = other.delete("duel", "leaver", wait=60)
    assert (status, answer["outcome"]["reason"]) == (200, "cancel")

    assert one.delete("duel", "late").status == one.delete("duel", "late", wait=0.1).status == 202
    assert one.read("duel", "late", wait=60)[:2] == (
        404,
        {"error": "unknown_request", "message": 'pool "duel" knows of no request "late"'},
    )
    assert (
        other.put("duel", "late", {"location": 31}, wait=60).json["outcome"]["type"] == "cancelled"
    )


def test_a_rejection_tells_of_one_attempt(stack):
    deployment, one, other = stack
    one.put("tiny", "first", {"location": 1})
    status, answer, _ = one.put("tiny", "second", {"player": "bo", "location": 2}, wait=60)
    assert (status, answer["state"], answer["outcome"]["reason"]) == (200, "rejected", "pool_full")
    assert other.read("tiny", "second").json == other.player("tiny", "bo").json == answer
    again = other.put("tiny", "second", {"location": 2}).json
    assert again["state"] == "rejected" and again["outcome"]["id"] != answer["outcome"]["id"]

    one.delete("tiny", "first", wait=60)
    assert one.put("tiny", "second", {"location": 2}).status == 202
    assert other.read("tiny", "second").json["state"] == "waiting"

    # Nor does another client's bad record with the same id end a wait, or hide an outcome.
    poll = Poll(other, path_of("tiny", "second", wait=60))
    deployment.send(*({"id": id, "pool": "tiny"} for id in ("first", "second")), key="tiny")
    wait_for(lambda: sum(e.get("reason") == "malformed" for e in deployment.events()) == 2, "both")
    assert one.read("tiny", "second").json["state"] == "waiting"
    assert one.read("tiny", "first").json["state"] == "finished"
    one.delete("tiny", "second")
    assert poll.reply()[1]["outcome"]["type"] == "cancelled"


def test_a_player_is_followed_to_their_latest_request(stack):
    _, one, other = stack
    assert one.player("duel", "cy").status == 404
    one.put("duel", "cy-1", {"player": "cy", "location": 40})
    assert other.player("duel", "cy").json["id"] == "cy-1"
    poll = Poll(other, path_of("duel", "cy", "players", wait=60))
    one.put("duel", "cy-2", {"player": "cy", "location": 41})
    assert one.read("duel", "cy-1", wait=60).json["outcome"]["reason"] == "replaced"
    one.put("duel", "dee", {"location": 41})
    status, answer = poll.reply()
    assert (status, answer["id"], ids_in(answer)) == (200, "cy-2", ["cy-2", "dee"])
    assert one.player("duel", "cy").json == answer
    one.put("duel", "cy-3", {"player": "cy", "location": 42})
    assert other.player("duel", "cy").json["state"] == "waiting"


def test_a_rejected_party_is_found_by_its_players(stack):
    _, one, other = stack
    one.put("shut", "p", {"party": [{"player": name, "location": 1} for name in ("gus", "hal")]})
    answer = other.player("shut", "hal").json
    assert (answer["state"], answer["outcome"]["players"]) == ("rejected", ["gus", "hal"])


def test_a_key_that_stands_twice_in_a_party_hides_no_event(stack):
    _, one, _ = stack
    one.put("coop", "twice", b'{"party": [{"player": 1.5, "player": "ivy", "location": 9e5}]}')
    assert one.delete("coop", "twice", wait=60).json == one.player("coop", "ivy").json
    assert one.read("coop", "twice").json["state"] == "finished"


def test_parties_and_backfills(stack):
    _, one, other = stack
    members = [{"player": 7, "location": 50}, {"player": "fay", "location": 50}]
    one.put("coop", "party", {"party": members})
    assert other.player("coop", "7").json["id"] == "party"
    one.put("coop", "third", {"location": 50})
    assert ids_in(other.player("coop", "fay", wait=60).json) == ["party", "third"]
    assert other.player("coop", "7").json["state"] == "finished"

    backfill = {"type": "backfill", "game": "g", "roster": members}
    assert one.put("coop", "fill", backfill).status == 202
    one.put("coop", "newcomer", {"location": 50})
    assert other.read("coop", "fill", wait=60).json["outcome"]["game"] == "g"
    assert one.put("coop", "stale", backfill, wait=60).json["outcome"]["reason"] == "stale_roster"
    assert one.player("coop", "fay").json["id"] == "party"  # a roster's players do not wait


@pytest.mark.parametrize("name", ["a/b", "{x}", "%2F", "%FF", "..", "a b+c?d#e", "\n", "é" * 256])
def test_names_may_hold_anything(stack, name):
    _, one, other = stack
    pool = "a/b {c} %2F é"
    assert one.put(pool, name, {"player": name, "location": 1}).json["id"] == name
    assert other.player(pool, name).json["id"] == name
    assert ids_in(other.delete(pool, name, wait=60).json) == [name]


def test_after_its_window_an_id_is_free_again(stack):
    _, one, other = stack
    one.put("brief", "x", {"location": 1})
    one.delete("brief", "x", wait=60)
    wait_for(lambda: other.read("brief", "x").status == 404, "the window to pass", interval=0.1)
    assert one.put("brief", "x", {"location": 2}, wait=0.1).status == 202
    other.put("brief", "y", {"location": 2})
    assert ids_in(one.read("brief", "x", wait=60).json) == ["x", "y"]


def test_a_poll_that_runs_out_has_fresh_figures(stack):
    _, one, _ = stack
    for number in range(60):
        one.put("told", f"warm-{number}", {"location": 5000 + number // 2}, wait=number % 2 * 60)
    status, first, _ = one.put("told", "lonely", {"location": 60}, wait=0.2)
    assert status == 202 and first["expected_wait"] >= 0
    assert one.read("told", "lonely", wait=0.3).json["wait"] >= first["wait"] + 0.3


def test_a_new_gateway_knows_what_came_before_it_and_from_kafkas_other_clients(stack):
    deployment, one, _ = stack
    rows = ({"id": f"old-{n}", "pool": "duel", "player": f"p{n}", "location": 70} for n in range(3))
    deployment.send(*rows, key="duel")
    one.read("duel", "old-0", wait=60)
    late = deployment.run(Gateway)
    assert ids_in(late.read("duel", "old-0").json) == ["old-0", "old-1"]
    assert late.player("duel", "p1").json["state"] == "finished"
    assert late.read("duel", "old-2").json["state"] == "waiting"

    poll = Poll(late, path_of("duel", "old-2", wait=60))
    assert late.stop() == 0
    status, answer = poll.reply()
    assert (status, answer["state"]) == (200, "waiting")


def test_a_trace_goes_on_to_the_outcome(stack):
    deployment, one, _ = stack
    parent = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"
    headers = {"traceparent": parent, "tracestate": "a=1"}
    one.call("PUT", path_of("closed", "traced", wait=60), {"location": 80}, headers)
    records = deployment.topics.read_all(deployment.events_topic)
    [traced] = [record.headers() for record in records if b'"traced"' in record.value()]
    assert traced == [("traceparent", parent.encode()), ("tracestate", b"a=1")]


_PATH = "/v1/pools/duel/requests/bad"
_STRICT = "/v1/pools/strict/requests/bad"


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "error", "words"),
    [
        ("PUT", _PATH, b"", 400, "malformed", "body is empty"),
        ("PUT", _PATH, b"location=3", 400, "malformed", "not a JSON object"),
        ("PUT", _PATH, b"[1]", 400, "malformed", "it is a list"),
        ("PUT", _PATH, b'{"\xff": 1}', 400, "malformed", "UTF-8"),
        ("PUT", _PATH, b'{"location": 1, "id": "\xff"}', 400, "malformed", "UTF-8"),
        ("PUT", _PATH, b'{"location": 1e999}', 400, "malformed", "out of range"),
        ("PUT", _PATH, b'{"location": NaN}', 400, "malformed", "JSON has no NaN"),
        ("PUT", _PATH, {}, 400, "malformed", "location is missing"),
        ("PUT", _PATH, {"location": "far"}, 400, "bad_location", '"far"'),
        ("PUT", _PATH, {"location": 1, "id": "other"}, 400, "malformed", 'id is "other"'),
        ("PUT", _PATH, {"location": 1, "pool": "tiny"}, 400, "malformed", 'pool is "tiny"'),
        ("PUT", _PATH, {"type": "cancel"}, 400, "malformed", "use DELETE"),
        ("PUT", _PATH, {"type": "backfill"}, 400, "malformed", "backfill = true"),
        ("PUT", _PATH, b'{"data":' + b"[" * 50_000, 400, "too_large", "nested"),
        ("PUT", _PATH, {"location": 1, "data": "x" * 100_000}, 413, "too_large", "100000"),
        ("PUT", _PATH, {"location": 1, "data": "x" * 99_970}, 413, "too_large", "100000"),
        ("PUT", _PATH, [b"x" * 60_000] * 3, 413, "too_large", "100000"),
        ("PUT", _STRICT, {"location": 1, "choises": {}}, 400, "malformed", '"choices"'),
        (
            "PUT",
            _STRICT,
            {"location": 1, "choices": {"host": {"a": 101}}},
            400,
            "malformed",
            "max_",
        ),
        ("PUT", "/v1/pools/nope/requests/x", {"location": 1}, 404, "unknown_pool", '"nope"'),
        ("GET", "/v1/events?pool=nope", None, 404, "unknown_pool", '"nope"'),
        ("GET", "/v1/events?pools=duel", None, 400, "malformed", '"pools"'),
        ("GET", _PATH + "x" * 300, None, 400, "too_large", "256 characters"),
        ("GET", _PATH + "%FF", None, 400, "malformed", "UTF-8"),
        ("GET", _PATH + "/more", None, 404, "unknown_route", "%2F"),
        ("POST", _PATH, None, 405, "wrong_method", "DELETE, GET, PUT"),
        *(
            ("GET", f"{_PATH}?wait={wait}", None, 400, "malformed", "wait")
            for wait in ("61", "-1", "nan", "soon", "", "1&wait=2")
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_gets_an_error_that_names_the_cause(
    stack, method, path, body, status, error, words
):
    _, one, _ = stack
    before = one.metric("matcher_gateway_write_seconds_count")
    reply = one.call(method, path, body)
    assert (reply.status, reply.json["error"]) == (status, error)
    assert words in reply.json["message"]
    assert one.metric("matcher_gateway_write_seconds_count") == before


def test_a_field_that_the_pool_ignores_is_named_to_its_sender(stack):
    _, one, _ = stack
    [warning] = one.put("duel", "typo", {"location": 91, "playr": "jo"}).json["warnings"]
    assert '"playr"' in warning and 'the nearest known one is "player"' in warning
    many = {"location": 92} | {f"own{number}": 1 for number in range(99)}
    assert len(one.put("duel", "typos", many).json["warnings"]) == 5


def test_a_body_may_repeat_the_path(stack):
    _, one, _ = stack
    body = {"type": "request", "id": 77, "pool": "duel", "location": 90}
    assert one.put("duel", "77", body).status == 202


@pytest.mark.parametrize(
    "sent",
    [
        b"NOT HTTP\r\n\r\n",
        b"GET /" + b"x" * 9000 + b" HTTP/1.1\r\nHost: x\r\n\r\n",
        b"GET /v1/pools/duel/requests/\xff HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n",
        b"PUT %b HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Encoding: gzip\r\n"
        b"Content-Length: 4\r\n\r\nnope" % _PATH.encode(),
    ],
    ids=["no-method", "long-path", "bytes-in-path", "not-gzip"],
)
def test_what_is_not_http_gets_json_too(stack, sent):
    _, one, _ = stack
    head, _, body = exchange(one, sent).partition(b"\r\n\r\n")
    assert head.split()[1] == b"400" and json.loads(body)["error"] == "malformed"
