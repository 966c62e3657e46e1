"""The short, seeded part of the fault suite in load_tests/."""

import asyncio
import socket

import pytest

from load_tests.faults.saboteur import Sabotaged
from load_tests.faults.searches import MOVING_GROUP, STEADY_GROUP
from load_tests.faults.suite import run_suite
from load_tests.rig.clusters import local_cluster
from load_tests.rig.one_match import SEEKERS
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster

FIRST, PARTNER = {"id": "a", "location": 0}, {"id": "b", "location": 0}


@pytest.mark.slow
@pytest.mark.timeout(500)
def test_crashes_freezes_and_a_lost_broker_under_load(tmp_path):
    """Two with one id, other topics and a new password have tests of their own."""
    faults = [
        "kill -9",
        "gateway stopped",
        "gateway frozen",
        "kill when committing",
        "error when committed",
        "freeze when sent",
        "freeze when restored",
        "kill when restoring",
        "rebalance during a restore",
        "reload during a commit",
        "gateways reloaded",
        "drain and reopen",
        "pause, kill -9 and resume",
        "more partitions",
        "kill when pool-half-gone",
        "bug in a pool",
        "changelog deleted",
        "broker moved",
        "more partitions for events",
    ]
    with local_cluster(1) as brokers:
        report, _ = run_suite(brokers, tmp_path, 1, 10_000, faults)
    assert report.requests >= 10_000
    assert all(report.calls[each] for each in ("PUT 202", "DELETE 202", "streams resumed"))
    assert report.groups[STEADY_GROUP][SEEKERS] >= 500 and report.groups[MOVING_GROUP[0]][SEEKERS]
    assert not report.faults()


@pytest.mark.slow
@pytest.mark.timeout(500)
def test_three_brokers_lose_a_leader(tmp_path):
    with local_cluster(3) as brokers:
        report, _ = run_suite(brokers, tmp_path, 1, 1000, ["broker killed"], gateways=1)
    assert report.requests >= 1000
    assert not report.faults()


@pytest.mark.slow
@pytest.mark.timeout(500)
def test_kafka_4_4_is_killed_under_load(tmp_path):
    faults = ["gateway and broker killed"]
    with local_cluster(1, "4.4.0") as brokers:
        report, _ = run_suite(brokers, tmp_path, 1, 1000, faults, partitions=8)
    assert report.requests >= 1000
    assert not report.faults()


def test_a_failed_send_commits_nothing(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    instance = deployment.run()
    deployment.topics.configure(deployment.events_topic, {"max.message.bytes": "100"})
    deployment.send_first(FIRST)
    deployment.send(PARTNER)
    wait_for(lambda: "starts over: [Error 10]" in instance.log(), "the send to fail")
    assert (instance.metric("matcher_requests_total"), deployment.committed()) == (1, 1)
    assert instance.metric("matcher_outcomes_total") == 0
    deployment.topics.configure(deployment.events_topic, {"max.message.bytes": "1048588"})
    assert deployment.outcome("a")["type"] == "match"
    assert not deployment.audit().faults()


def test_a_frozen_owner_that_wakes_publishes_nothing(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    frozen = deployment.run(Sabotaged)
    deployment.send_first(FIRST)
    frozen.order("committing", "freeze")
    deployment.send(PARTNER)
    frozen.wait_until_obeyed("committing")
    deployment.run()
    assert deployment.outcome("a")["type"] == "match"
    frozen.wake()
    wait_for(lambda: "starts over" in frozen.log(), "the fence")

    written = list(deployment.topics.read_all(deployment.events_topic, "read_uncommitted"))
    report = deployment.audit()
    assert (len(written), report.events, report.faults()) == (2, {"match": 1}, {})
    assert frozen.metric("matcher_outcomes_total") == 0


def test_the_rightful_owner_recovers_from_a_stale_ones_fence(local_deployment):
    deployment = local_deployment.configure({"blitz": {}})
    instance = deployment.run()
    stale = deployment.topics.producer(transactional_id=deployment.kafka["group_id"] + "-0")
    stale.init_transactions(60)
    deployment.send(FIRST, PARTNER)
    assert deployment.outcome("a")["type"] == "match"
    assert instance.metric("matcher_restores_total") == 2


@pytest.mark.parametrize("is_queued_again", [False, True])
def test_a_producer_that_is_closed_between_retries_leaves_no_task_or_error(
    local_deployment, caplog, is_queued_again
):
    topic = local_deployment.events_topic
    local_deployment.topics.create(topic)
    cluster = Cluster(KafkaSettings(**local_deployment.kafka))

    async def tasks_left():
        await cluster.wait_until_reachable()
        async with cluster.producer() as producer:
            producer._sender._retry_backoff = 200  # as an option, it would hold up the start too
            await producer.partitions_for(topic)
            local_deployment.topics.delete(topic)
            await producer.send(topic, b"refused, and to be tried again")
            if is_queued_again:  # where it waits while its partition has no leader
                accumulator = producer._message_accumulator
                while not accumulator._pending_batches:
                    await asyncio.sleep(0)
                accumulator.reenqueue(*accumulator._pending_batches)
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            others = (await asyncio.wait(others, timeout=20))[1]
        return others

    assert asyncio.run(tasks_left()) == set()
    assert not [record.message for record in caplog.records if record.name == "asyncio"]


def test_a_silent_bootstrap_server_holds_nothing_up(local_deployment):
    with socket.create_server(("127.0.0.1", 0), backlog=100) as silent:
        servers = (
            f"{local_deployment.kafka['bootstrap_servers']},127.0.0.1:{silent.getsockname()[1]}"
        )
        instance = local_deployment.configure({"blitz": {}}, bootstrap_servers=servers).run()
    assert "WARNING" not in instance.log()


def test_the_auditor_notices_what_it_should(local_deployment):
    deployment = local_deployment.configure({"blitz": {"penalty": 30, "max_distance": 1}})
    instance = deployment.run()
    deployment.send(FIRST, PARTNER)
    match = deployment.outcome("a")
    assert instance.stop() == 0
    deployment.send({"id": "c", "location": 0})
    deployment.send(match | {"id": "again", "cost": 99}, topic=deployment.events_topic, key="blitz")
    assert deployment.audit().faults().keys() == {"lost", "doubled", "wrong cost"}
