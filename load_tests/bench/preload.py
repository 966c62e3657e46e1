"""Requests that are on the topic before anything reads it."""

import secrets
from contextlib import contextmanager
from random import Random

import msgspec

from load_tests.bench.spaces import rating
from load_tests.rig.topics import Topics


def at(locate):
    return lambda random: {"location": locate(random)}


def produce(topics, topic, count, pools=("blitz",), draw=None):
    """`draw` gives the fields that say whom a request can meet."""
    random, draw = Random(1), draw or at(rating)
    producer = topics.producer(partitioner="murmur2", linger_ms=50, batch_size=200_000)
    for number in range(count):
        pool = random.choice(pools)
        request = {"id": f"r{number}", "pool": pool} | draw(random)
        if "party" not in request:
            request["player"] = f"u{number}"
        producer.produce(topic, msgspec.json.encode(request), pool)
        if number % 50_000 == 0:
            producer.flush()
    assert producer.flush(60) == 0


@contextmanager
def preloaded(address, count, pools=("blitz",), partitions=1, draw=None):
    topics, topic = Topics(address), f"bench-{secrets.token_hex(4)}"
    topics.create(topic, partitions)
    produce(topics, topic, count, pools, draw)
    try:
        yield topic
    finally:
        topics.delete(topic)
