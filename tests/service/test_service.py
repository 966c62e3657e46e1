"""The service between another client's producer and consumer."""

import json
import time
from collections import Counter
from random import Random

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher.local.ports import free_port
from tests.support.machine import cli, json_lines, public_data


def assert_metrics_equal_events(instance, events):
    served = [(event["type"], r) for event in events for r in event.get("requests", ())]
    wait_for(lambda: instance.metric("matcher_outcomes_total") == len(served), "the metrics")
    for outcome, count in Counter(kind for kind, _ in served).items():
        assert instance.metric("matcher_outcomes_total", outcome=outcome) == count
    assert instance.metric("matcher_requests_total") == len(served)
    assert instance.metric("matcher_wait_seconds_count") == len(served)
    assert instance.metric("matcher_waiting_requests") == 0
    for component, total in {
        "wait": sum(request["wait"] for _, request in served),
        "distance": sum(event.get("distance", 0) for event in events),
        "penalty": sum(event.get("penalty", 0) for event in events),
    }.items():
        found = instance.metric("matcher_cost_seconds_total", component=component)
        assert found == pytest.approx(total)


def test_every_policy_gives_each_request_one_outcome_and_counts_it(deployment):
    policies = ["stilt-walker", "adaptive", "immediate", "greedy", "window", "batch"]
    limits = {"penalty": 0.5, "max_wait": 3, "max_distance": 0.8}
    deployment.configure({name: {"policy": name} | limits for name in policies}, partitions=2)
    instance, random = deployment.run(), Random(1)
    for pool in policies:
        requests = [{"id": n, "pool": pool, "location": random.gauss(0, 300)} for n in range(300)]
        cancels = [{"type": "cancel", "id": n, "pool": pool} for n in range(0, 300, 20)]
        deployment.send(*requests, *cancels, *requests[:10], key=pool)

    report = deployment.audit_once_drained()
    assert (report.requests, report.faults()) == (1800, {})
    assert all(report.events[kind] for kind in ("match", "cleared", "cancelled", "ignored"))
    assert_metrics_equal_events(instance, deployment.events(report.events.total()))
    assert instance.get("/healthz")[0] == 200
    wait_for(lambda: deployment.committed() == 6 * 325, "the group's offsets")


def test_a_public_trace_goes_through_send_run_and_tail(deployment):
    trace = public_data("lichess-busy.csv")
    instance = deployment.configure({"chess": {"penalty": 30, "max_wait": 2}}).run()
    cli("send", trace, "-c", deployment.config, "--speed", 100)
    report = deployment.audit_once_drained()
    assert (report.requests, report.faults()) == (2499, {})
    tailed = cli(
        "tail", "-c", deployment.config, "--from-beginning", "--count", report.events.total()
    )
    assert_metrics_equal_events(instance, json_lines(tailed.stdout))


def test_send_paces_and_stamps_a_trace_from_standard_input(deployment):
    deployment.configure({"blitz": {}})
    started = time.time()
    rows = "timestamp,location\n100,1500\n105,1510\n"
    cli("send", "-", "-c", deployment.config, "--speed", 10, input=rows)
    a, b = (json.loads(r.value()) for r in deployment.topics.read_all(deployment.requests_topic))
    assert started < a["timestamp"] < b["timestamp"] - 0.4


def test_timers_fire_on_a_silent_topic(deployment):
    deployment.configure({"a": {"penalty": 0.2}, "b": {"penalty": 1e6, "max_wait": 1}}).run()
    deployment.send(
        {"id": "x", "pool": "a", "location": 0}, {"id": "y", "pool": "b", "location": 0}
    )
    assert deployment.outcome("x")["reason"] == "penalty"
    assert deployment.outcome("y")["reason"] == "max_wait"


def test_waits_count_from_the_timestamp_or_else_the_records(deployment):
    instance = deployment.configure({"blitz": {}}).run()
    now = int(time.time())
    deployment.send({"id": "a", "location": 0}, timestamp=1000 * (now - 500))
    deployment.send({"id": "b", "location": 0, "timestamp": now + 9999})
    a, b = deployment.outcome("a")["requests"]
    assert (a["timestamp"], b["wait"]) == (now - 500, 0)
    wait_for(lambda: instance.metric("matcher_clock_skew_seconds_sum") > 9000, "the skew")


def test_a_request_in_an_aborted_transaction_is_never_read(deployment):
    deployment.configure({"blitz": {}}).run()
    producer = deployment.topics.producer(transactional_id=deployment.requests_topic)
    producer.init_transactions(60)
    for id, end in (("aborted", producer.abort_transaction), ("a", producer.commit_transaction)):
        producer.begin_transaction()
        producer.produce(deployment.requests_topic, json.dumps({"id": id, "location": 0}))
        producer.flush(60)
        end(60)
    deployment.send({"id": "b", "location": 0})
    assert [r["id"] for r in deployment.outcome("b")["requests"]] == ["a", "b"]


def test_requests_meet_whatever_their_key_and_as_the_topic_grows(deployment):
    pools = [f"pool-{number}" for number in range(6)]
    deployment.configure({pool: {"timer_scale": 1e9} for pool in pools}, partitions=3)
    instances = [deployment.start(), deployment.start()]
    deployment.wait_until_settled(instances)
    crc32, java = "consistent_random", "murmur2_random"
    for partitioner, keyed_by in [(crc32, "pool"), (java, "pool"), (crc32, "id"), (crc32, "")]:
        producer = deployment.topics.producer(partitioner=partitioner)
        for pool in pools:
            request = {"id": f"{pool}-{partitioner}-{keyed_by}", "pool": pool, "location": 0}
            producer.produce(deployment.requests_topic, json.dumps(request), request.get(keyed_by))
        producer.flush(60)
    for pool in pools:
        deployment.send(
            *({"id": pool + id, "pool": pool, "location": ord(id)} for id in "ab"), key=pool
        )
    deployment.events(12)

    deployment.topics.grow(deployment.requests_topic, 5)
    producer = deployment.topics.producer()
    for pool in pools:
        cancel = {"type": "cancel", "id": pool + "a", "pool": pool}
        partner = {"id": pool + "c", "pool": pool, "location": ord("b")}
        producer.produce(deployment.requests_topic, json.dumps(cancel), partition=3)
        producer.produce(deployment.requests_topic, json.dumps(partner), partition=4)
    producer.flush(60)
    deployment.events(24)
    report = deployment.audit()
    assert (report.events, report.faults()) == ({"match": 18, "cancelled": 6}, {})
    assert all(instance.partitions() for instance in instances)
    assert sum(instance.metric("matcher_forwarded_total") for instance in instances) >= 12


def test_an_unreachable_broker_is_named(deployment):
    address = f"127.0.0.1:{free_port()}"
    instance = deployment.configure({"blitz": {}}).start(
        arguments=["--bootstrap-servers", address, "--log-format", "json"]
    )
    wait_for(lambda: instance.get("/healthz")[0] == 200, "/healthz")
    assert instance.get("/readyz")[0] == 503
    assert instance.exit_status() == 1
    last = json_lines(instance.log())[-1]
    assert last["level"] == "error" and f"cannot reach Kafka at {address}" in last["message"]
