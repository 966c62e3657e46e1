import asyncio

import pytest
from aiokafka import TopicPartition

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import open_reader
from streaming_matcher.service.changelog.restore import restore
from streaming_matcher.service.topics import prepare_topics

COMPACT = {"cleanup.policy": "compact"}


def prepare(deployment, **settings):
    return asyncio.run(prepare_topics(Cluster(KafkaSettings(**deployment.kafka, **settings))))


def test_internal_topics_follow_the_requests_topic(deployment):
    deployment.topics.create(deployment.requests_topic, 3)
    assert prepare(deployment, partitions=2).homes == 3
    names = deployment.events_topic, deployment.changelog_topic, deployment.forward_topic
    assert [deployment.topics.partition_count(name) for name in names] == [2, 3, 3]
    assert deployment.topics.config(deployment.changelog_topic).items() >= COMPACT.items()


@pytest.mark.parametrize(
    ("topic", "partitions", "config", "message"),
    [
        ("changelog", 1, {}, "cleanup.policy=delete"),
        ("changelog", 1, {"cleanup.policy": "compact,delete"}, "must be compact"),
        ("changelog", 1, COMPACT | {"unclean.leader.election.enable": "true"}, "unclean"),
        ("changelog", 2, COMPACT, "no more than the 1"),
        ("forward", 1, COMPACT, "must be delete"),
        ("forward", 1, {"retention.ms": "1000"}, "retention.ms"),
        ("events", 1, COMPACT, "must be delete"),
        ("events", 1, {"max.message.bytes": "1000"}, "max.message.bytes"),
    ],
)
def test_unsafe_settings_stop_the_start(deployment, topic, partitions, config, message):
    deployment.topics.create(getattr(deployment, f"{topic}_topic"), partitions, config)
    with pytest.raises(MatcherError, match=message):
        prepare(deployment)


def test_internal_topics_that_have_grown_stop_the_start(deployment):
    assert deployment.configure({"blitz": {}}).run().stop() == 0
    for topic in (deployment.requests_topic, deployment.changelog_topic, deployment.forward_topic):
        deployment.topics.grow(topic, 2)
    instance = deployment.start()
    assert instance.exit_status() == 1
    assert "Only the requests topic may grow" in instance.log()


def test_a_restore_that_outlasts_the_retention_of_deletions_is_not_trusted(deployment):
    assert deployment.configure({"blitz": {}}).run().stop() == 0
    cluster = Cluster(KafkaSettings(**deployment.kafka))
    changelog = TopicPartition(deployment.changelog_topic, 0)
    assert asyncio.run(
        restore(cluster, changelog, range(1), prepare(deployment).longest_restore)
    ).positions
    with pytest.raises(TimeoutError, match="outlasted"):
        asyncio.run(restore(cluster, changelog, range(1), longest=0))


def test_a_reader_whose_fetches_fail_is_told_from_one_on_a_silent_topic(deployment):
    deployment.topics.create(deployment.requests_topic)
    cluster = Cluster(KafkaSettings(**deployment.kafka))

    async def read(partition):
        async with open_reader(
            cluster, TopicPartition(deployment.requests_topic, partition), 0
        ) as reader:
            cluster.timeout = 3
            return [(await reader.read(1)).records for _ in range(10)]

    async def read_both():
        return await asyncio.gather(read(0), read(7), return_exceptions=True)

    silent, missing = asyncio.run(read_both())
    assert silent == [[]] * 10
    assert "no fetch from" in str(missing)
