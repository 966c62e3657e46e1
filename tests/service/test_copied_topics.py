"""Topics that someone has copied with stock tools. A copy on the same broker has a new id too."""

import json
import subprocess
import time
from datetime import UTC, datetime
from zlib import crc32

import pytest

from load_tests.rig.waiting import wait_for
from tests.support.audits import ask
from tests.support.machine import program

POOLS = {"blitz": {"policy": "immediate", "penalty": 1e6, "max_distance": 1}}  # lives on 0 of 2
LATE = ask("late", "lee", 50)


def kcat(deployment, *arguments, input=None):
    command = [program("kcat"), "-b", deployment.kafka["bootstrap_servers"], "-qZK", "\t"]
    return subprocess.check_output([*command, *arguments], input=input, timeout=60)


def make_anew(deployment, topic, config=None):
    count = deployment.topics.partition_count(topic)
    deployment.topics.delete(topic)
    deployment.topics.create(topic, count, config)


def copy_with_kcat(deployment, topic, config=None):
    dump = kcat(deployment, "-Cet", topic)
    make_anew(deployment, topic, config)
    kcat(deployment, "-Pt", topic, input=dump)


def mirror(deployment, topic, records, partition=None):
    """With timestamps, and without the offsets of transactions' markers."""
    make_anew(deployment, topic)
    for each in records:
        place = each.partition() if partition is None else partition
        stamp = each.timestamp()[1]
        deployment.send(each.value(), topic=topic, key=each.key(), partition=place, timestamp=stamp)


def change_positions(deployment, of_topic, **fields):
    topic = deployment.changelog_topic
    for record in {each.key(): each for each in deployment.topics.read_all(topic)}.values():
        if record.key().startswith(f'["position","{of_topic}'.encode()):
            position = json.loads(record.value()) | fields
            deployment.send(position, key=record.key(), topic=topic, partition=record.partition())


def stop_after_two_rejections(deployment, partitions):
    """`kept` waits. All is sent to the last partition."""
    instance, place = deployment.configure(POOLS, partitions=partitions).run(), partitions - 1
    deployment.open_transaction(deployment.requests_topic, {}, partition=place).abort_transaction(
        60
    )
    deployment.send(ask("kept", "kim", 50), partition=place)
    instance.wait_until_waiting(1)
    deployment.configure({"blitz": POOLS["blitz"] | {"drain": True}})
    instance.reload()
    deployment.send(ask("a", "ada", 0), ask("b", "bo", 0), partition=place)
    assert [event["reason"] for event in deployment.events(2)] == ["pool_closed"] * 2
    assert instance.stop() == 0
    deployment.configure(POOLS)


def told(deployment):
    """All events, up to the outcome of `late`."""

    def events():
        records = deployment.topics.read_all(deployment.events_topic)
        found = [json.loads(record.value()) for record in records]
        return "late" in str(found) and found

    events = wait_for(events, "the outcome of late")
    return [(e.get("reason"), *sorted(r["id"] for r in e.get("requests", ()))) for e in events]


def assert_refused(deployment, words):
    instance = deployment.start()
    assert instance.exit_status() == 1
    assert words in instance.log() and "skip_before" in instance.log()


@pytest.mark.slow
def test_a_copy_of_the_requests_and_the_changelog_is_refused_until_told(local_deployment):
    deployment = local_deployment.configure(POOLS, skip_before="2020-01-01T00:00:00Z")
    stop_after_two_rejections(deployment, partitions=1)
    deployment.topics.delete(deployment.events_topic, deployment.forward_topic)
    copy_with_kcat(deployment, deployment.requests_topic)
    copy_with_kcat(deployment, deployment.changelog_topic, {"cleanup.policy": "compact"})
    assert_refused(deployment, "changelog is a copy")
    change_positions(
        deployment, "", changelog_id=None, time=None, trail=None
    )  # an earlier release's
    assert_refused(deployment, "changelog is a copy")

    deployment.configure(POOLS, skip_before=datetime.now(UTC)).run()
    deployment.send(LATE)
    assert told(deployment) == [(None, "kept", "late")]


@pytest.mark.slow
def test_a_copy_of_the_inputs_is_followed_only_if_it_is_faithful(local_deployment):
    deployment = local_deployment
    stop_after_two_rejections(deployment, partitions=2)
    deployment.send(LATE, partition=1, timestamp=int(1000 * (time.time() - 100)))
    topics = deployment.requests_topic, deployment.forward_topic
    requests, forwarded = (list(deployment.topics.read_all(topic)) for topic in topics)
    assert len(forwarded) == 3

    copy_with_kcat(deployment, deployment.requests_topic)
    assert_refused(deployment, "records that were read before")
    mirror(deployment, deployment.requests_topic, requests, partition=0)
    assert_refused(deployment, "records that were read before")

    mirror(deployment, deployment.requests_topic, requests)
    mirror(deployment, deployment.forward_topic, forwarded)
    deployment.run()
    assert told(deployment)[2:] == [(None, "kept", "late")]


def test_a_new_topic_is_no_copy_though_its_last_records_were_read_as_the_old_ones(local_deployment):
    """A running reader may go on at its old offset for a moment, before the new id is seen."""
    deployment, topic = local_deployment, local_deployment.requests_topic
    stop_after_two_rejections(deployment, partitions=1)

    def marks():
        return [(r.timestamp()[1], crc32(r.value())) for r in deployment.topics.read_all(topic)]

    first = marks()[0]
    make_anew(deployment, topic)
    deployment.send(LATE, *(ask(f"new{n}", f"n{n}", 100 + 99 * n) for n in range(7)))
    trail = {"end": 8, "first": first, "last": marks()[-1], "marks": marks()[:4:-1]}
    change_positions(deployment, topic, offset=8, trail=trail)
    deployment.run()
    assert told(deployment)[2:] == [(None, "kept", "late")]


def test_a_topic_that_is_cut_short_is_not_read_again(local_deployment):
    deployment = local_deployment
    stop_after_two_rejections(deployment, partitions=1)
    change_positions(deployment, deployment.requests_topic, offset=99)
    deployment.send(LATE)
    deployment.run()
    assert told(deployment)[2:] == [(None, "kept", "late")]


def test_a_new_topic_may_start_with_resends_and_is_later_than_all_forwarded(local_deployment):
    deployment, kept = local_deployment, ask("kept", "kim", 50)
    instance = deployment.configure(POOLS, partitions=2).run()
    deployment.send(kept, partition=0)
    instance.wait_until_waiting(1)
    assert instance.stop() == 0
    origin = json.dumps([1, 1000, int(1000 * time.time())])
    deployment.send(ask("old", "lee", 9), key=origin, topic=deployment.forward_topic, partition=0)
    make_anew(deployment, deployment.requests_topic)
    deployment.send(kept, partition=0)
    deployment.send(LATE, partition=1)
    deployment.run()
    assert {*told(deployment)} == {("duplicate",), ("replaced", "old"), (None, "kept", "late")}
