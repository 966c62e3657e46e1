"""Creates the topics that are missing, and refuses those that could lose a request."""

import asyncio
import logging
import math
from dataclasses import dataclass, field
from functools import partial

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import Cluster, denial
from streaming_matcher.kafka.topic_ids import topic_ids
from streaming_matcher.kafka.workarounds import network_of, topic_with_default_replication

log = logging.getLogger(__name__)

# Spelt out, since a cluster's defaults may differ from Kafka's.
REQUESTS_CONFIG = {"cleanup.policy": "delete", "unclean.leader.election.enable": "false"}
EVENTS_CONFIG = REQUESTS_CONFIG | {"max.message.bytes": "1048588"}
_FORWARD_CONFIG = EVENTS_CONFIG | {"retention.ms": str(7 * 86_400_000)}
# A restore reads the open segment and recent deletions too, so both are kept short.
_CHANGELOG_CONFIG = EVENTS_CONFIG | {
    "cleanup.policy": "compact",
    "segment.bytes": str(50 * 2**20),
    "segment.ms": "30000",
    "min.cleanable.dirty.ratio": "0.1",
    "delete.retention.ms": "120000",
    "max.compaction.lag.ms": "3600000",  # so that a name goes, however little else has changed
}
_FORBIDDEN = (errors.PolicyViolationError, errors.InvalidConfigurationError)
_LEAST_MESSAGE_BYTES = 1_000_000
_LEAST_FORWARD_RETENTION_MS = 3_600_000
_LEAST_TOMBSTONE_RETENTION_MS = 60_000


@dataclass(frozen=True)
class Layout:
    homes: int  # the partitions of the internal topics; fixed for the life of the group
    event_partitions: int
    longest_restore: float  # seconds; later, compaction may drop deletions that are still unread
    topic_ids: dict[str, str] = field(default_factory=dict)
    segment_seconds: float = math.inf  # after which a record starts a new segment of the changelog


async def prepare_topics(cluster: Cluster, former: Layout | None = None) -> Layout:
    """Topics that have been deleted since the `former` layout come back in their former size."""
    settings = cluster.settings
    async with cluster.admin() as admin, cluster.step("preparing the topics", timeouts=3):
        count = former.homes if former else settings.partitions
        requests = await ensure_topic(admin, settings.requests_topic, count, REQUESTS_CONFIG)
        count = former.event_partitions if former else settings.partitions
        events = await ensure_topic(admin, settings.events_topic, count, EVENTS_CONFIG)
        count = former.homes if former else requests
        homes = await ensure_topic(admin, settings.changelog_topic, count, _CHANGELOG_CONFIG)
        forward = await ensure_topic(admin, settings.forward_topic, homes, _FORWARD_CONFIG)
        if forward != homes or homes > requests:
            raise MatcherError(
                f"{settings.changelog_topic} has {homes} partitions and {settings.forward_topic} "
                f"{forward}. They need the same number, and no more than the {requests} of "
                f"{settings.requests_topic}."
            )
        if former and homes != former.homes:
            raise MatcherError(f"the internal topics need {former.homes} partitions, not {homes}")
        while len(ids := await topic_ids(network_of(admin), settings.topics)) < len(
            settings.topics
        ):
            await asyncio.sleep(0.05)  # a new topic reaches brokers in turn
        configs = {topic: await _config(admin, topic) for topic in settings.topics[1:]}
        await _check_requests_topic(admin, settings.requests_topic)
    for topic, config in configs.items():
        _check_config(topic, config, settings)
    number = partial(_number, configs[settings.changelog_topic])
    retention = max(number("delete.retention.ms"), _LEAST_TOMBSTONE_RETENTION_MS)
    segment = min(number("segment.ms"), number("max.compaction.lag.ms"))
    return Layout(homes, events, retention / 1000, ids, segment / 1000)


async def ensure_topic(
    admin: AIOKafkaAdminClient, name: str, partitions: int, config: dict[str, str]
) -> int:
    """Returns how many partitions the topic has."""
    if found := await _partition_count(admin, name):
        return found
    error, reason = await _create(admin, name, partitions, config)
    if error in _FORBIDDEN:
        allowed = await _allowed_settings(admin, name, partitions, config)
        error, reason = await _create(admin, name, partitions, allowed)
        if error is errors.NoError:
            dropped = ", ".join(key for key in config if key not in allowed)
            log.warning("the cluster forbids our values of %s, so %s has its own", dropped, name)
    if error is errors.NoError:
        log.info("created topic %s with %d partition(s)", name, partitions)
    elif error is not errors.TopicAlreadyExistsError:
        is_denied = "Authorization" in error.__name__
        raise MatcherError(
            f"topic {name} is missing{' or hidden by an ACL' if is_denied else ''}, and Kafka "
            f"would not create it: {error.__name__}, {reason} docs/operations.md lists the topics"
            f"{' and ACLs' if is_denied else ''} needed."
        )
    while not (found := await _partition_count(admin, name)):
        await asyncio.sleep(0.05)
    return found


async def retention_of(admin: AIOKafkaAdminClient, topic: str) -> float:
    """The number of seconds for which the topic keeps a record."""
    return _number(await _config(admin, topic), "retention.ms") / 1000


async def _create(
    admin: AIOKafkaAdminClient,
    name: str,
    partitions: int,
    config: dict[str, str],
    is_trial: bool = False,
) -> tuple[type, str]:
    topic = topic_with_default_replication(name, partitions, config)
    _, code, reason = (await admin.create_topics([topic], validate_only=is_trial)).topic_errors[0]
    return errors.for_code(code), reason


async def _allowed_settings(
    admin: AIOKafkaAdminClient, name: str, partitions: int, config: dict[str, str]
) -> dict[str, str]:
    """The settings that the cluster allows, by trial, as each vendor words its refusal differently.

    Whether the cluster's own values are safe is checked afterwards. Only compaction is never left
    out: a changelog without it would be of no use.
    """
    allowed = {key: value for key, value in config.items() if value == "compact"}
    for key, value in config.items():
        error, _ = await _create(admin, name, partitions, allowed | {key: value}, is_trial=True)
        if error not in _FORBIDDEN:
            allowed[key] = value
    return allowed


async def _partition_count(admin: AIOKafkaAdminClient, name: str) -> int:
    # Asking for a topic by name could make the broker create it, with the wrong settings.
    topics = await admin.describe_topics()
    return next((len(topic["partitions"]) for topic in topics if topic["topic"] == name), 0)


async def _config(admin: AIOKafkaAdminClient, topic: str) -> dict[str, str]:
    while True:
        [response] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)])
        code, _, _, _, entries = response.resources[0]
        error = errors.for_code(code)
        if error is errors.NoError:
            return {entry[0]: entry[1] for entry in entries}
        if error is not errors.UnknownTopicOrPartitionError:  # a new topic reaches brokers in turn
            failure = error(f"{topic} (DescribeConfigs)")
            raise denial(failure) or failure
        await asyncio.sleep(0.05)


async def _check_requests_topic(admin: AIOKafkaAdminClient, topic: str) -> None:
    """It only warns: the topic is the clients', and is safe where each record has its own key."""
    try:
        policy = (await _config(admin, topic)).get("cleanup.policy", "")
    except MatcherError:
        log.warning(
            "cannot check that %s is not compacted, without the ACL DescribeConfigs on it", topic
        )
        return
    if "compact" in policy:
        log.warning(
            "topic %s has cleanup.policy=%s, so Kafka may delete a request unread when a later "
            "one has the same key. Such a request gets no outcome. Set it to delete.",
            topic,
            policy,
        )


def _check_config(topic: str, config: dict[str, str], settings: KafkaSettings) -> None:
    def require(key: str, is_safe: bool, needed: str) -> None:
        if not is_safe:
            raise MatcherError(
                f"topic {topic} has {key}={config[key]}, which could lose or double outcomes. "
                f"It must be {needed}."
            )

    number = partial(_number, config)
    size, policy, unclean = "max.message.bytes", "cleanup.policy", "unclean.leader.election.enable"
    require(size, number(size) >= _LEAST_MESSAGE_BYTES, f"at least {_LEAST_MESSAGE_BYTES}")
    if topic == settings.events_topic:
        # Events are keyed by pool, so compaction would keep one event of each.
        require(policy, "compact" not in config.get(policy, ""), "delete")
        return
    require(unclean, config.get(unclean) != "true", "false")
    if topic == settings.changelog_topic:
        require(policy, config.get(policy, "compact") == "compact", "compact")
        if number("delete.retention.ms") < _LEAST_TOMBSTONE_RETENTION_MS:
            log.warning("%s: a restore is safe only if faster than delete.retention.ms", topic)
    else:
        require(policy, config.get(policy, "delete") == "delete", "delete")
        least = _LEAST_FORWARD_RETENTION_MS
        require("retention.ms", number("retention.ms") >= least, f"at least {least}")


def _number(config: dict[str, str], key: str) -> float:
    value = float(config.get(key) or -1)  # some hosted clusters hide a setting
    return float("inf") if value < 0 else value
