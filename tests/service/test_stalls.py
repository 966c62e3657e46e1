"""What the service rides out, and what it names because it cannot."""

import asyncio
import json
import subprocess

import pytest
from aiokafka import TopicPartition

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.clusters import (
    FIRST_PASSWORD,
    SIGN_IN,
    bootstrap_servers,
    local_cluster,
    set_password,
)
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import open_reader
from tests.support.machine import COMMAND
from tests.support.sampling import sampled

PATIENT = {"timer_scale": 1e9}  # only those at one location meet


def ask(id, location=0, **fields):
    return {"id": id, "location": location} | fields


def delete(deployment, topic):
    deployment.topics.admin.delete_topics([topic])[topic].result()


def test_a_clients_open_transaction_is_counted_and_named(deployment):
    instance = deployment.configure({"blitz": PATIENT}).run()
    client = deployment.open_transaction(deployment.requests_topic, ask("a"))
    deployment.send(*(ask(n, n) for n in range(9)))
    instance.wait_until_stalled("open_transaction")
    cause = f"{deployment.requests_topic}[0] is held up by a transaction that is open at offset 0"
    assert cause in instance.log() and cause in instance.get("/readyz")[1]
    assert (instance.metric("matcher_lag_records"), instance.get("/healthz")[0]) == (10, 200)

    client.commit_transaction(60)
    assert deployment.outcome("a")["type"] == "match"
    instance.wait_until_ready()
    wait_for(lambda: instance.metric("matcher_lag_records") == 0, "no lag")
    assert not instance.metric("matcher_stalled") and "no longer stalled" in instance.log()


def test_a_fetch_of_markers_alone_ends_the_read(deployment):
    topic = deployment.requests_topic
    deployment.topics.create(topic)
    deployment.open_transaction(topic, ask("a")).abort_transaction(60)

    async def read():
        cluster = Cluster(KafkaSettings(**deployment.kafka))
        async with open_reader(cluster, TopicPartition(topic, 0), 0) as reader:
            return await asyncio.wait_for(reader.read(timeout=1e6), 60)

    fetch = asyncio.run(read())
    assert (fetch.records, fetch.next_offset, fetch.has_more) == ([], 2, False)


@pytest.mark.parametrize(
    "gap", sampled([0, 20], every=2)
)  # with a gap, it is idle for a while after each restore
def test_a_partition_that_keeps_failing_is_a_stall_though_each_restore_succeeds(
    local_deployment, gap
):
    deployment = local_deployment.configure({"blitz": {"timers": "deterministic"}})
    instance = deployment.run()
    deployment.topics.configure(deployment.events_topic, {"max.message.bytes": "100"})
    deployment.send(ask("a"), ask("b", gap))
    instance.wait_until_stalled("partition")
    assert "partition 0 keeps failing: [Error 10]" in instance.log()
    deployment.topics.configure(deployment.events_topic, {"max.message.bytes": "1048588"})
    instance.wait_until_ready()
    assert deployment.outcome("a")["type"] == "match"


def test_only_a_partition_that_has_stopped_trying_fails_the_health_check(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    instance = deployment.run(Sabotaged, environment={"HUNG_AFTER_STEPS": "0.6"})
    instance.order("restored", "hang")
    instance.order("begun", "error")
    deployment.send(ask("a"))
    wait_for(lambda: instance.get("/healthz")[0] == 503, "/healthz to fail")
    assert "partition 0 has hung" in instance.get("/healthz")[1]


def test_a_deleted_changelog_comes_back_with_its_settings_and_all_that_it_held(deployment):
    pool = {"policy": "immediate", "penalty": 1e6, "max_distance": 1, "rematch_after": 600}
    instance = deployment.configure({"blitz": pool}, partitions=2).run()
    deployment.send(ask("a", player="ada"), ask("b", player="bo"), key="blitz")
    deployment.send(ask("kept", 99), {"type": "cancel", "id": "early"}, key="blitz")
    instance.wait_until_waiting(1)
    topic = deployment.changelog_topic
    config = deployment.topics.config(topic)

    delete(deployment, topic)
    deployment.send(ask("meanwhile", 500))
    wait_for(lambda: f"{topic} has been deleted, and made anew" in instance.log(), "the new topic")
    assert deployment.topics.config(topic) == config
    wait_for(lambda: instance.log().count("has been written anew") == 2, "its records")
    instance.wait_until_waiting(2)
    assert instance.stop() == 0

    deployment.run()
    again = ask("a2", player="ada"), ask("b2", player="bo"), ask("a", player="ada"), ask("early", 9)
    deployment.send(*again, ask("x", 99), ask("y", 500), key="blitz")
    told = [
        (e.get("reason"), *(r["id"] for r in e.get("requests", ()))) for e in deployment.events(5)
    ]
    assert told[1:] == [
        ("duplicate",),
        ("cancel", "early"),
        (None, "kept", "x"),
        (None, "meanwhile", "y"),
    ]


def test_a_deleted_events_topic_comes_back_and_nothing_is_written_to_an_unsafe_one(deployment):
    instance = deployment.configure({"blitz": PATIENT}, partitions=2).run()
    topic = deployment.events_topic
    config = deployment.topics.config(topic)
    deployment.send(ask("kept"))
    instance.wait_until_waiting(1)
    delete(deployment, topic)
    wait_for(lambda: f"{topic} has been deleted, and made anew" in instance.log(), "the new topic")
    assert (deployment.topics.config(topic), deployment.topics.partition_count(topic)) == (
        config,
        2,
    )

    instance.freeze()  # so that someone else is quicker
    deployment.topics.delete(topic)
    deployment.topics.create(topic, config={"cleanup.policy": "compact"})
    instance.wake()
    instance.wait_until_stalled("topic")
    assert f"topic {topic} has cleanup.policy=compact" in instance.log()
    deployment.topics.configure(topic, {"cleanup.policy": "delete"})
    instance.wait_until_ready()
    deployment.send(ask("partner"))
    assert deployment.outcome("kept")["type"] == "match"


def test_a_pools_events_stay_on_their_partition_when_the_topic_grows(deployment):
    pools = [f"pool-{number}" for number in range(6)]
    instance = deployment.configure(dict.fromkeys(pools, PATIENT), partitions=2).run()

    def partitions_after_a_match_in_each(number):
        deployment.send(*(ask(f"{number}{side}", pool=pool) for pool in pools for side in "ab"))
        deployment.events(6 * number)
        return {
            (r.key(), r.partition()) for r in deployment.topics.read_all(deployment.events_topic)
        }

    before = partitions_after_a_match_in_each(1)
    deployment.topics.grow(deployment.events_topic, 7)
    assert instance.stop() == 0
    deployment.run()
    assert partitions_after_a_match_in_each(2) == before


@pytest.mark.slow
def test_a_broker_that_moves_and_a_password_that_changes_need_no_restart(tmp_path):
    password = tmp_path / "password"
    password.write_text(FIRST_PASSWORD)
    with local_cluster(1) as [broker], Deployment(bootstrap_servers([broker]), tmp_path) as rig:
        signed = bootstrap_servers([broker], "SIGNED")
        rig.configure(
            {"blitz": PATIENT},
            bootstrap_servers=signed,
            **SIGN_IN,
            sasl_password_file=str(password),
        )
        instance = rig.run()
        tail = rig.enter_context(
            subprocess.Popen(
                [*COMMAND, "tail", "-c", rig.config, "--from-beginning", "--count", "2"],
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        )
        rig.callback(tail.kill)
        rig.send(ask("a"), ask("b"), ask("kept"))
        assert json.loads(tail.stdout.readline())["type"] == "match"

        set_password(rig.topics, "second-made-up-password")
        broker.kill()
        instance.wait_until_stalled("kafka")
        assert (instance.get("/healthz")[0], instance.get("/readyz")[0]) == (200, 503)
        broker.move()
        broker.start()
        instance.wait_until_stalled("sign_in")
        assert "refused authentication with SCRAM-SHA-256 as 'matcher'" in instance.log()

        password.write_text("second-made-up-password\n")
        instance.wait_until_ready()
        rig.send(ask("partner"))
        assert json.loads(tail.stdout.readline())["requests"][0]["id"] == "kept"
        assert not rig.audit().faults() and "made-up" not in instance.log()
