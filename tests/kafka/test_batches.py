"""Compressed batches that hide much more than they show, from a real client and broker."""

import asyncio
import json
import tracemalloc

import pytest
from aiokafka import TopicPartition

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.reader import open_reader

MB = 2**20


def produce_one_batch(deployment, codec, values, **options):
    deployment.topics.create(deployment.requests_topic)
    producer = deployment.topics.producer(
        compression_type=codec, linger_ms=60_000, batch_size=10**9, message_max_bytes=10**9
    )
    for value in values:
        producer.produce(deployment.requests_topic, value, **options)
    assert producer.flush(60) == 0


def read_all(deployment, count, summarise):
    """Also returns the most memory that reading took."""
    cluster = Cluster(KafkaSettings(**deployment.kafka))

    async def read():
        found = []
        async with open_reader(cluster, TopicPartition(deployment.requests_topic, 0), 0) as reader:
            while reader.position < count:
                found += map(summarise, (await reader.read(1)).records)
        return found

    tracemalloc.start()
    try:
        return asyncio.run(read()), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("codec", "count"), [("gzip", 1000), ("lz4", 1000), ("zstd", 1000), ("snappy", 100)]
)
def test_a_batch_is_unpacked_a_little_at_a_time(local_deployment, codec, count):
    values = (b"%05d" % number + bytes(99_995) for number in range(count))
    produce_one_batch(local_deployment, codec, values, key="k", headers=[("h", b"v")], timestamp=7)

    def summarise(r):
        return r.offset, int(r.value[:5]), len(r.value), r.key, list(r.headers), r.timestamp

    found, peak = read_all(local_deployment, count, summarise)
    assert found == [(n, n, 100_000, b"k", [("h", b"v")], 7) for n in range(count)]
    assert peak < 40 * MB


def test_a_huge_record_is_rejected_and_its_neighbours_are_matched(local_deployment):
    a, b = (json.dumps({"id": id, "location": 0}) for id in "ab")
    produce_one_batch(local_deployment, "zstd", [a, bytes(80 * MB), b])
    assert read_all(local_deployment, 3, len_of_value)[1] < 40 * MB
    local_deployment.configure({"blitz": {}}).run()
    rejected, match = local_deployment.events(2)
    assert (rejected["reason"], rejected["source"]["offset"]) == ("too_large", 1)
    assert "over 2000000 bytes" in rejected["message"] and match["type"] == "match"


def len_of_value(record):
    return len(record.value)
