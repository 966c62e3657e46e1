"""Which partition each pool, record and event belongs on."""

from collections.abc import Mapping
from functools import lru_cache

import msgspec
from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.config.pool_builder import formats_of
from streaming_matcher.messages.codec import UNREADABLE, encode
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.request import NO_PARTITION, Origin
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.service.topics import Layout

_decode_forward_key = msgspec.json.Decoder(tuple[int, int, int]).decode


@lru_cache(maxsize=16_384)
def partition_for(key: bytes, partitions: int) -> int:
    """Where Java's client and aiokafka put a key."""
    return int((murmur2(key) & 0x7FFFFFFF) % partitions)


class Routes:
    """A pool's home is set by the internal topics' size, so a larger requests topic moves none."""

    def __init__(
        self, settings: KafkaSettings, layout: Layout, blueprints: Mapping[str, Blueprint]
    ) -> None:
        self.settings = settings
        self.layout = layout
        self.homes = layout.homes
        self.decoder = RequestDecoder(formats_of(blueprints), is_on_kafka=True)
        self.blueprints = blueprints

    def is_home(self, number: int) -> bool:
        return number < self.homes

    def home(self, pool: str) -> int:
        return partition_for(pool.encode(), self.homes)

    def venue(self, pool: str) -> int:
        """The partition on which the pool is to run: that of its group's name, or else its home."""
        return self.home(self.blueprints[pool].format.group or pool)

    def transactional_id(self, number: int) -> str:
        """All who write for a partition use this one, so that each fences the last."""
        return f"{self.settings.group_id}-{number}"

    def inputs(self, number: int) -> list[TopicPartition]:
        topics = [self.settings.requests_topic]
        if self.is_home(number):
            topics.append(self.settings.forward_topic)
        return [TopicPartition(topic, number) for topic in topics]

    def outputs(self, number: int) -> list[TopicPartition]:
        """All that a partition's transactions may write to."""
        forward = [self.forward(home) for home in range(self.homes)]
        return [self.changelog(number), *forward, *self.all_events()]

    def all_events(self) -> list[TopicPartition]:
        topic = self.settings.events_topic
        return [TopicPartition(topic, number) for number in range(self.layout.event_partitions)]

    def changelog(self, number: int) -> TopicPartition:
        return TopicPartition(self.settings.changelog_topic, number % self.homes)

    def forward(self, number: int) -> TopicPartition:
        return TopicPartition(self.settings.forward_topic, number)

    def events(self, key: bytes | None, partitions: int) -> TopicPartition:
        partition = partition_for(key, partitions) if key else 0
        return TopicPartition(self.settings.events_topic, partition)


def forward_key(origin: Origin) -> bytes:
    """A forwarded record has its origin as its key, with the time in milliseconds."""
    return encode((origin[0], origin[1], round(1000 * origin[2])))


def without_offset(key: bytes | None) -> bytes | None:
    """The key for a record from a former requests topic, which ranks before the present one's."""
    partition, _, time = forwarded_origin(key, (NO_PARTITION, 0, 0.0))
    return key if partition == NO_PARTITION else forward_key((partition, -1, time))


def is_of_a_loan(key: bytes | None) -> bool:
    """Such a key on the forward topic starts with a name, where an origin has a number."""
    return key is not None and key.startswith(b'["')


def forwarded_origin(key: bytes | None, otherwise: Origin) -> Origin:
    try:
        partition, offset, milliseconds = _decode_forward_key(key or b"")
    except UNREADABLE:
        return otherwise
    return partition, offset, milliseconds / 1000
