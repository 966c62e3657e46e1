"""Requests that are on the topic before anything reads it."""

import secrets
from contextlib import contextmanager
from random import Random

import msgspec

from load_tests.bench.spaces import rating
from load_tests.rig.topics import Topics


def produce(topics, topic, count, pools=("blitz",), locate=rating):
    random = Random(1)
    producer = topics.producer(partitioner="murmur2", linger_ms=50, batch_size=200_000)
    for number in range(count):
        pool = random.choice(pools)
        request = {"id": f"r{number}", "pool": pool, "location": locate(random)}
        request |= {"player": f"u{number}"}
        producer.produce(topic, msgspec.json.encode(request), pool)
        if number % 50_000 == 0:
            producer.flush()
    assert producer.flush(60) == 0


@contextmanager
def preloaded(address, count, pools=("blitz",), partitions=1, locate=rating):
    topics, topic = Topics(address), f"bench-{secrets.token_hex(4)}"
    topics.create(topic, partitions)
    produce(topics, topic, count, pools, locate)
    try:
        yield topic
    finally:
        topics.delete(topic)
