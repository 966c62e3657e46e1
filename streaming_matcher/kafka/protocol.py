"""Requests of Kafka's protocol that aiokafka lacks, each in one version."""

from io import BytesIO
from typing import Any

from aiokafka.errors import IncompatibleBrokerVersion
from aiokafka.protocol.api import RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Int64,
    Schema,
    TaggedFields,
)

_TEXT = CompactString("utf-8")


class _Uuid:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(16)


def _fields(**fields: object) -> Any:
    """In these versions every structure ends in tagged fields."""
    return Schema(*fields.items(), ("tags", TaggedFields))


def _list(**fields: object) -> Any:
    return CompactArray(_fields(**fields))


def _request(name: str, key: int, version: int, asks: object, answers: object) -> Any:
    def prepare(request: object, versions: dict[int, tuple[int, int]]) -> object:
        oldest, newest = versions.get(key, (0, -1))
        if not oldest <= version <= newest:
            raise IncompatibleBrokerVersion(f"the broker has no {name} in version {version}")
        return request

    api = {"API_KEY": key, "API_VERSION": version}
    response = type(f"{name}Response", (Response,), api | {"SCHEMA": answers})
    own = {"SCHEMA": asks, "RESPONSE_TYPE": response, "FLEXIBLE_VERSION": True, "prepare": prepare}
    return type(f"{name}Request", (RequestStruct,), api | own)


DescribeProducers = _request(
    "DescribeProducers",
    61,
    0,
    _fields(topics=_list(name=_TEXT, partitions=CompactArray(Int32))),
    _fields(
        throttle=Int32,
        topics=_list(
            name=_TEXT,
            partitions=_list(
                index=Int32,
                error=Int16,
                message=_TEXT,
                producers=_list(
                    id=Int64,
                    epoch=Int32,
                    last_sequence=Int32,
                    last_timestamp=Int64,
                    coordinator_epoch=Int32,
                    open_since_offset=Int64,
                ),
            ),
        ),
    ),
)

DescribeTransactions = _request(
    "DescribeTransactions",
    65,
    0,
    _fields(ids=CompactArray(_TEXT)),
    _fields(
        throttle=Int32,
        transactions=_list(
            error=Int16,
            id=_TEXT,
            state=_TEXT,
            timeout_ms=Int32,
            started_at=Int64,
            producer_id=Int64,
            epoch=Int16,
            topics=_list(name=_TEXT, partitions=CompactArray(Int32)),
        ),
    ),
)

# Unlike aiokafka's version, this one can say which epoch it means to replace.
InitProducerId = _request(
    "InitProducerId",
    22,
    4,
    _fields(id=_TEXT, timeout_ms=Int32, producer_id=Int64, epoch=Int16),
    _fields(throttle=Int32, error=Int16, producer_id=Int64, epoch=Int16),
)

# The first version with topics' ids.
Metadata = _request(
    "Metadata",
    3,
    10,
    _fields(
        topics=_list(id=_Uuid, name=_TEXT),
        may_create=Boolean,
        with_cluster_acls=Boolean,
        with_topic_acls=Boolean,
    ),
    _fields(
        throttle=Int32,
        brokers=_list(node=Int32, host=_TEXT, port=Int32, rack=_TEXT),
        cluster_id=_TEXT,
        controller=Int32,
        topics=_list(
            error=Int16,
            name=_TEXT,
            id=_Uuid,
            is_internal=Boolean,
            partitions=_list(
                error=Int16,
                index=Int32,
                leader=Int32,
                leader_epoch=Int32,
                replicas=CompactArray(Int32),
                in_sync=CompactArray(Int32),
                offline=CompactArray(Int32),
            ),
            acls=Int32,
        ),
        acls=Int32,
    ),
)
