"""Impatient players, wrong clocks, serialisers and tracers."""

import json
import time
from collections import Counter

from load_tests.rig.waiting import wait_for
from streaming_matcher.service.tracing import read_trace

PATIENT = {"timer_scale": 1e9, "penalty": 300, "max_wait": 300}  # only those at one location meet


def traceparent(digit):
    return ("traceparent", f"00-{digit * 32}-{digit * 16}-01".encode())


def test_in_a_backlog_of_several_fetches_each_player_gets_one_place(deployment):
    deployment.configure({"blitz": {"policy": "immediate"}}).topics.create(
        deployment.requests_topic
    )
    for tap in range(3):  # each round is longer than a fetch
        requests = ({"id": f"{n}-{tap}", "player": n, "location": 0} for n in range(400))
        deployment.send(*(request | {"data": "x" * 3000} for request in requests))
    deployment.run()
    events = deployment.events(1000)
    assert Counter(event.get("reason") for event in events) == {"replaced": 800, None: 200}
    matched = {r["id"] for event in events if event["type"] == "match" for r in event["requests"]}
    assert matched == {f"{n}-2" for n in range(400)}


def test_times_that_cannot_be_right(deployment):
    instance = deployment.configure({"blitz": PATIENT}).run()
    now = int(time.time())
    deployment.send({"id": "zero", "location": 0, "timestamp": 0}, timestamp=1000 * (now - 3))
    deployment.send({"id": "unit", "location": 0}, timestamp=now)  # seconds, for milliseconds
    zero, unit = deployment.outcome("zero")["requests"]
    assert (zero["timestamp"], unit["wait"]) == (now - 3, 0)

    first = {"id": "first", "location": 1, "player": "ann"}
    deployment.send(first, first | {"id": "slow", "timestamp": now - 25})
    assert deployment.outcome("first")["reason"] == "replaced"
    deployment.send({"id": "slow-throughout", "location": 1}, timestamp=1000 * (now - 60))
    wait_for(lambda: instance.metric("matcher_outcomes_total") == 5, "the counts")
    counts = {s.labels["kind"]: s.value for s in instance.samples("matcher_bad_timestamps_total")}
    assert counts == {"impossible": 2, "behind": 2, "ahead": 0}
    assert instance.metric("matcher_wait_seconds_sum") < 200
    assert "'zero' of pool 'blitz' has the time 0.000, which is before 2001" in instance.log()
    assert "request 'slow' of pool 'blitz' has a time" in instance.log()


def test_a_tracestate_is_one_list_of_whole_entries_and_needs_its_parent():
    states = [("TraceState", f"{key}={'x' * 198}".encode()) for key in "abc"]
    parent, state = read_trace([*states, traceparent("a"), ("tracestate", b"\xff")])
    assert (len(parent), state) == (55, f"a={'x' * 198},b={'x' * 198}")
    assert read_trace(states) is None


def test_a_trace_follows_its_request_through_forwarding_and_a_restart(deployment):
    first = deployment.configure({"blitz": PATIENT}, partitions=2).run()
    framed = b"\0\0\0\0\1" + json.dumps({"id": "a", "location": 0}).encode()
    state = "tracestate", b"vendor=1"
    deployment.send(framed, partition=0, headers=[traceparent("a"), state])
    deployment.send({"id": "c", "location": 5}, partition=1, headers=[state, traceparent("c")])
    first.wait_until_waiting(2)
    assert first.stop() == 0

    deployment.run()
    enveloped = {"schema": {}, "payload": {"id": "b", "location": 0}}
    deployment.send(enveloped, partition=1, headers=[("other", b"1"), traceparent("b")])
    deployment.send({"type": "cancel", "id": "c"}, headers=[("traceparent", b"\xff")])
    deployment.send(b"\0\0\0\0\1\x02a", headers=[traceparent("d")])
    deployment.events(3)
    records = deployment.topics.read_all(deployment.events_topic)
    assert {json.loads(record.value())["type"]: record.headers() for record in records} == {
        "match": [traceparent("a"), state, traceparent("b")],
        "cancelled": [traceparent("c"), state],
        "rejected": [traceparent("d")],
    }
