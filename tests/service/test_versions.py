"""Kafka 4.3.0 to 4.4.0 end a transaction without those of its partitions that have no leader."""

import pytest

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.clusters import local_cluster
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for
from streaming_matcher.local.broker import LocalBroker

pytestmark = [pytest.mark.slow, pytest.mark.timeout(500)]


def leave_waiting(deployment, instance, id):
    deployment.send({"id": id, "location": 0})
    instance.wait_until_waiting(1)


def test_a_commit_reaches_a_partition_that_had_no_leader(tmp_path):
    """On the version that the local broker runs, that needs no repair."""
    with (
        local_cluster(3) as brokers,
        # Its commits may take 30 s, which outlasts the wait for the leader to go.
        Deployment(brokers[0].address, tmp_path, session_timeout=30) as deployment,
    ):
        topics, events = deployment.topics, deployment.events_topic
        topics.create(events, config={"min.insync.replicas": "1"}, replica_assignment=[[3]])
        instance = deployment.configure({"blitz": {}}).run(Sabotaged)
        leave_waiting(deployment, instance, "a")
        instance.order("committing", "stall")
        deployment.send({"id": "b", "location": 0})
        instance.wait_until_obeyed("committing")

        brokers[2].kill()
        wait_for(lambda: topics.leader(events, 0) == -1, "the partition to have no leader")
        instance.release()
        wait_for(lambda: instance.metric("matcher_outcomes_total") == 2, "the commit")
        brokers[2].start()

        assert deployment.outcome("a")["type"] == "match"
        assert not deployment.audit().faults()
        assert "torn" not in instance.log()


def test_a_folder_of_kafka_4_4_opens_whole(tmp_path):
    folder = tmp_path / "broker"
    with LocalBroker(folder=folder, version="4.4.0") as broker:
        deployment = Deployment(broker.address, tmp_path).configure({"blitz": {}})
        with deployment:
            leave_waiting(deployment, deployment.run(), "kept")
    assert (folder / "data").is_dir()  # where users' folders have it

    with LocalBroker(broker.port, folder), deployment:
        deployment.run()
        deployment.send({"id": "partner", "location": 0})
        assert deployment.outcome("kept")["type"] == "match"
