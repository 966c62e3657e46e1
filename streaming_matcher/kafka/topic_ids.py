"""The ids that tell a topic from an earlier one of the same name, and topics' sizes."""

from collections.abc import Collection
from typing import Any

from aiokafka.client import AIOKafkaClient
from aiokafka.errors import IncompatibleBrokerVersion, TopicAuthorizationFailedError
from aiokafka.protocol.metadata import MetadataRequest

from streaming_matcher.kafka.protocol import Metadata

_NO_ID = bytes(16)


async def topic_ids(client: AIOKafkaClient, topics: Collection[str]) -> dict[str, str]:
    """Leaves out a topic that is missing. An id is empty on a broker before Kafka 2.8."""
    node = client.get_random_node()
    request = Metadata([(_NO_ID, topic, {}) for topic in topics], False, False, False, {})
    try:
        found = (await client.send(node, request)).topics
    except IncompatibleBrokerVersion:
        return dict.fromkeys(await partition_counts(client, topics), "")
    return {name: "" if id == _NO_ID else id.hex() for error, name, id, *_ in found if not error}


async def partition_counts(client: AIOKafkaClient, topics: Collection[str]) -> dict[str, int]:
    """Asks a broker, since a client's own counts may be minutes old. Leaves out a missing topic."""
    found = await _plain_metadata(client, topics)
    return {name: len(partitions) for error, name, _, partitions in found if not error}


async def is_hidden(client: AIOKafkaClient, topic: str) -> bool:
    """Whether an ACL hides the topic, which may or may not exist."""
    [(error, *_)] = await _plain_metadata(client, [topic])
    return bool(error == TopicAuthorizationFailedError.errno)


async def _plain_metadata(client: AIOKafkaClient, topics: Collection[str]) -> Any:
    request = MetadataRequest([*topics], allow_auto_topic_creation=False)
    return (await client.send(client.get_random_node(), request)).topics
