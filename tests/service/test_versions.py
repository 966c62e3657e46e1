"""Kafka 4.3.0 to 4.4.0 end a transaction without those of its partitions that have no leader."""

import asyncio

import pytest
from aiokafka import TopicPartition

from load_tests.faults.saboteur import Sabotaged
from load_tests.rig.clusters import local_cluster
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.repair import RepairScope
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.local.broker import LocalBroker

pytestmark = [pytest.mark.slow, pytest.mark.timeout(500)]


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
        deployment.send_first({"id": "a", "location": 0})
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


def test_a_commit_on_kafka_4_4_outlasts_a_topic_that_is_made_anew(tmp_path):
    """If it failed, the partition would drop the only copy of what its changelog held."""
    with (
        local_cluster(1, "4.4.0") as (broker,),
        Deployment(broker.address, tmp_path, session_timeout=30) as deployment,
    ):
        topics, target = deployment.topics, TopicPartition(deployment.changelog_topic, 0)
        topics.create(target.topic)
        cluster = Cluster(KafkaSettings(**deployment.kafka))
        transaction = Transaction()
        transaction.records[target].append((b"key", b"value", ()))

        async def commit_while_it_is_deleted():
            await cluster.wait_until_reachable()
            scope, is_deleted = RepairScope([target], {}, print), asyncio.Event()
            async with cluster.transactional_producer("writer", scope) as producer:
                commit = producer.commit_transaction

                async def commit_and_delete():
                    await commit()
                    topics.delete(target.topic)
                    is_deleted.set()

                producer.commit_transaction = commit_and_delete
                committing = asyncio.create_task(producer.commit("group", transaction))
                await is_deleted.wait()
                done, _ = await asyncio.wait([committing], timeout=3)  # the outage
                assert not done
                topics.create(target.topic)
                await committing

        asyncio.run(commit_while_it_is_deleted())


def test_a_folder_of_kafka_4_4_opens_whole(tmp_path):
    folder = tmp_path / "broker"
    with LocalBroker(folder=folder, version="4.4.0") as broker:
        deployment = Deployment(broker.address, tmp_path).configure({"blitz": {}})
        with deployment:
            deployment.run()
            deployment.send_first({"id": "kept", "location": 0})
    assert (folder / "data").is_dir()  # where users' folders have it

    with LocalBroker(broker.port, folder), deployment:
        deployment.run()
        deployment.send({"id": "partner", "location": 0})
        assert deployment.outcome("kept")["type"] == "match"
