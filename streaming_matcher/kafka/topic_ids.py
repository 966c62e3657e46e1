"""The ids that tell a topic from an earlier one of the same name."""

from collections.abc import Iterable

from aiokafka.client import AIOKafkaClient
from aiokafka.errors import IncompatibleBrokerVersion

from streaming_matcher.kafka.protocol import Metadata

_NO_ID = bytes(16)


async def topic_ids(client: AIOKafkaClient, topics: Iterable[str]) -> dict[str, str]:
    """Leaves out a topic that is missing, and all of them on a broker before Kafka 2.8."""
    request = Metadata([(_NO_ID, topic, {}) for topic in topics], False, False, False, {})
    try:
        response = await client.send(client.get_random_node(), request)
    except IncompatibleBrokerVersion:
        return {}
    return {name: id.hex() for _, name, id, *_ in response.topics if id != _NO_ID}
