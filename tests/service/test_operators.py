"""What operators do to topics, offsets and clocks."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from confluent_kafka import KafkaException, TopicPartition

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.loading import validate
from streaming_matcher.errors import ConfigError

PATIENT = {"timer_scale": 1e9, "penalty": 300, "max_wait": 300}  # only those at one location meet


ANY_TIME = {"message.timestamp.after.max.ms": "86400000"}


def requests(name, count):
    return [{"id": f"{name}{n}", "location": 0} for n in range(count)]


def make_anew(deployment):
    topic = deployment.requests_topic
    deployment.topics.admin.delete_topics([topic])[topic].result()
    with suppress(KafkaException):  # a running consumer may have made the broker create it already
        deployment.topics.create(topic)
    producer = deployment.topics.producer()
    for request in requests("new", 30):
        producer.produce(deployment.requests_topic, json.dumps(request))
    assert producer.flush(60) == 0


def forget_topic_ids(deployment):
    """Positions as the first release wrote them."""
    latest = {r.key(): r.value() for r in deployment.topics.read_all(deployment.changelog_topic)}
    for key, value in latest.items():
        if key.startswith(b'["position"'):
            position = json.loads(value)
            del position["topic_id"]
            deployment.send(position, key=key, topic=deployment.changelog_topic)


@pytest.mark.parametrize("service", ["stopped", "stopped, with no ids", "running"])
def test_a_new_requests_topic_is_read_from_its_start_however_long(local_deployment, service):
    deployment = local_deployment.configure({"blitz": PATIENT})
    instance = deployment.run()
    deployment.send(*requests("old", 10))
    deployment.events(5)
    if service != "running":
        assert instance.stop() == 0
    if service == "stopped, with no ids":
        forget_topic_ids(deployment)
    make_anew(deployment)
    if service != "running":
        instance = deployment.run()
    deployment.outcome("new0")
    served = [r["id"] for event in deployment.events(20) for r in event.get("requests", ())]
    assert len(served) == len(set(served))
    wait_for(lambda: deployment.outcome("new29") and "resuming at 0" in instance.log(), "the rest")


def test_a_reset_of_offsets_is_reported_and_skip_before_skips_once(deployment):
    assert deployment.configure({"blitz": PATIENT}).run().stop() == 0
    moment = int(time.time()) - 5
    deployment.send(*requests("stale", 6), timestamp=1000 * moment - 1)
    deployment.send(*requests("fresh", 2))
    group = deployment.topics.consumer(
        deployment.requests_topic, group_id=deployment.kafka["group_id"]
    )
    group.commit(offsets=[TopicPartition(deployment.requests_topic, 0, 8)], asynchronous=False)
    group.close()

    deployment.configure({"blitz": PATIENT}, skip_before=datetime.fromtimestamp(moment, UTC))
    instance = deployment.run()
    assert [r["id"] for r in deployment.events(1)[0]["requests"]] == ["fresh0", "fresh1"]
    assert "is 8, but reading resumes at the changelog's, 0" in instance.log()
    assert "skipping 6 offsets" in instance.log()
    assert instance.metric("matcher_skipped_offsets_total") == 6
    assert instance.stop() == 0
    assert "WARNING" not in deployment.run().log()


@pytest.mark.parametrize(
    ("moment", "message"), [("2999-01-01T00:00:00Z", "future"), ("2020-01-01T00:00:00", "timezone")]
)
def test_a_doubtful_skip_before_is_refused(moment, message):
    with pytest.raises(ConfigError, match=f"skip_before.*{message}"):
        validate({"kafka": {"skip_before": moment}, "pools": {"p": {"space": {"kind": "line"}}}})


def test_a_backlog_on_other_partitions_is_awaited(deployment):
    deployment.configure({"blitz": {"policy": "immediate"}})
    deployment.topics.create(deployment.requests_topic, 3)
    for tap in range(3):
        taps = ({"id": f"{n}-{tap}", "player": n, "location": 0} for n in range(100))
        deployment.send(*taps, partition=tap, timestamp=int(1000 * time.time()) - 10 + tap)
    deployment.run()
    matches = [event for event in deployment.events(250) if event["type"] == "match"]
    assert {r["id"] for e in matches for r in e["requests"]} == {f"{n}-2" for n in range(100)}


def test_a_wrong_step_of_the_hosts_clock_changes_nothing_even_at_a_takeover(local_deployment):
    deployment = local_deployment.configure({"blitz": PATIENT})
    instance = deployment.run(Sabotaged)
    deployment.send({"id": "a", "location": 0})
    instance.wait_until_waiting(1)
    instance.step_clock(3600)
    wait_for(lambda: instance.metric("matcher_clock_steps_total") == 1, "the step to be noticed")
    instance.order("begun", "error")
    deployment.send({"id": "b", "location": 0})
    match = deployment.outcome("a")
    assert match["type"] == "match" and match["cost"] < 100
    assert "clock stepped by +3600.0 s" in instance.log() and "starts over" in instance.log()


def test_a_status_with_a_wrong_time_moves_no_clock_and_a_wrong_request_not_for_long(
    local_deployment,
):
    deployment = local_deployment.configure({"blitz": PATIENT})
    instance = deployment.run(Sabotaged)
    instance.step_clock(-3600)
    wait_for(lambda: instance.metric("matcher_clock_steps_total") == 1, "the step to be noticed")
    wrong = int(1000 * (time.time() - 3600))
    deployment.send({"type": "status", "id": "a"}, timestamp=wrong)
    deployment.events(1)
    deployment.send({"type": "cancel", "id": "nobody"}, timestamp=wrong)
    deployment.send({"type": "status", "id": "a"}, timestamp=wrong)
    assert deployment.events(2)[1]["time"] == pytest.approx(time.time(), abs=60)
    assert "times move" not in instance.log()

    deployment.send({"id": "a", "location": 0}, timestamp=wrong)
    wait_for(lambda: "times move by -3600.0 s" in instance.log(), "the move")
    instance.wait_until_waiting(1)
    for id in range(1, 4):
        deployment.send({"id": id, "location": 9 * id})
        instance.wait_until_waiting(1 + id)
    wait_for(lambda: "times move by +3600.0 s" in instance.log(), "the way back")
    deployment.send({"id": "c", "location": 0})
    match = deployment.outcome("a")
    assert match["time"] == pytest.approx(time.time(), abs=60) and match["cost"] < 100


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_that_clients_share_is_followed_and_ages_stay(local_deployment, step):
    deployment = local_deployment.configure({"blitz": PATIENT})
    deployment.topics.create(
        deployment.changelog_topic, config={"cleanup.policy": "compact"} | ANY_TIME
    )
    for topic in (deployment.requests_topic, deployment.events_topic):
        deployment.topics.create(topic, config=ANY_TIME)
    instance = deployment.run(Sabotaged)
    deployment.send({"id": "a", "location": 0, "timestamp": time.time() - 100})
    deployment.send({"id": "x", "location": 9}, {"id": "y", "location": 9})
    deployment.outcome("x")
    instance.step_clock(step)
    wait_for(lambda: instance.metric("matcher_clock_steps_total") == 1, "the step to be noticed")

    def send(id, location):
        deployment.send(
            {"id": id, "location": location}, timestamp=int(1000 * (time.time() + step))
        )

    send("x", 9)
    assert deployment.events(2)[1]["reason"] == "duplicate"
    instance.order("begun", "error")  # so that the times are read back from the changelog
    send("b", 0)
    match = deployment.outcome("a")
    assert match["type"] == "match" and 100 < match["cost"] < 200
    assert match["time"] == pytest.approx(time.time() + step, abs=60)
