"""Everything that reaches into aiokafka 0.14. Each part has a test against a real broker."""

import asyncio
import logging
import time
from functools import partial
from typing import Any, NoReturn

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka import client as network_client
from aiokafka.admin import NewTopic
from aiokafka.client import AIOKafkaClient, CoordinationType
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator, create_conn
from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaError, OperationNotAttempted, SaslAuthenticationFailed, for_code
from aiokafka.producer import sender
from aiokafka.producer.message_accumulator import MessageAccumulator
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from streaming_matcher.kafka.batches import Batches
from streaming_matcher.kafka.secrets import Rotating

log = logging.getLogger(__name__)

_MOST_UNPACKED_BYTES = 4 * 2**20
_LONGEST_UNPACKING = 0.005  # seconds, for which the event loop does nothing else
_DESCRIBE_LOG_DIRS = 35
_close_gently = AIOKafkaConnection.close
_step_of_oauth_blindly = OAuthAuthenticator.step
_init_accumulator = MessageAccumulator.__init__


def patch_aiokafka() -> None:
    AIOKafkaConnection.close = _close_at_once
    MessageAccumulator.__init__ = _init_forgiving_accumulator
    OAuthAuthenticator.step = _step_of_oauth
    network_client.create_conn = connect
    # Asking about a topic that has been deleted would bring it back with the broker's defaults.
    network_client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)
    fetcher.MemoryRecords = Batches
    fetcher.FetchResult.getall = _take_records
    fetcher.PartitionRecords._contains_abort_marker = _contains_abort_marker
    # The parser's own records have all that is needed, and wrapping them is a tenth of our time.
    fetcher.PartitionRecords._consumer_record = lambda _, __, record: record
    fetcher.PartitionRecords.__iter__ = lambda records: records._records_iterator
    # A transaction begun while the broker still finishes the last is retried after this long.
    sender.BACKOFF_OVERRIDE = 0.001
    # What the other batches of a request get, if one is for a topic that is just being made anew.
    OperationNotAttempted.retriable = True


async def connect(host: str, port: int, **options: object) -> AIOKafkaConnection:
    """With the credentials of this moment. A client would keep those that it was made with."""
    present = {key: each() if isinstance(each, Rotating) else each for key, each in options.items()}
    return await create_conn(host, port, **present)


def report_unless_leftover(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A client that is cut off leaves tasks and failed futures behind, for asyncio to log."""
    error = context.get("exception")
    is_no_bug = error is None or isinstance(error, OSError | asyncio.CancelledError)
    if isinstance(error, KafkaError) or (is_no_bug and "aiokafka" in repr(context).lower()):
        log.debug("left by a closed client: %s", context["message"])
    else:
        loop.default_exception_handler(context)


def topic_with_default_replication(name: str, partitions: int, config: dict[str, str]) -> NewTopic:
    topic = NewTopic(name, partitions, 1, topic_configs=config)
    topic.replication_factor = -1  # the constructor refuses it
    return topic


def may_tear_transactions(client: AIOKafkaClient) -> bool:
    """Whether it is connected to Kafka 4.3 or later.

    A broker does not tell its version, but version 5 of this request came with 4.3.
    """
    connections = client._conns.values()
    return any(each._versions.get(_DESCRIBE_LOG_DIRS, (0, 0))[1] >= 5 for each in connections)


def network_of(client: Any) -> AIOKafkaClient:
    """The network client inside a producer, a consumer or an admin client."""
    return getattr(client, "client", None) or client._client


async def transaction_coordinator(producer: AIOKafkaProducer) -> int:
    """Connects to it, and waits until there is one."""
    id = producer._txn_manager.transactional_id
    return int(await producer._sender._find_coordinator(CoordinationType.TRANSACTION, id))


def forget_transaction_coordinator(producer: AIOKafkaProducer) -> None:
    producer._sender._coordinator_dead(CoordinationType.TRANSACTION)


async def start_sender(
    producer: AIOKafkaProducer, timeout_ms: int, claimed: tuple[int, int] | None
) -> None:
    """The second half of a producer's start. It fences, unless it is given an id and an epoch."""
    producer._txn_manager.transaction_timeout_ms = timeout_ms
    if claimed:
        producer._txn_manager.set_pid_and_epoch(*claimed)
    await producer._sender.start()


async def group_offsets(
    client: AIOKafkaClient, group: str, partitions: list[TopicPartition]
) -> dict[TopicPartition, int]:
    """aiokafka ignores the response's own error, so a loading coordinator looks like no offsets."""
    topics = {topic for topic, _ in partitions}
    request = OffsetFetchRequest(
        group, [(t, [n for of, n in partitions if of == t]) for t in topics]
    )
    response = await client.send(
        await client.coordinator_lookup(CoordinationType.GROUP, group), request
    )
    found = [(topic, *entry) for topic, entries in response.topics for entry in entries]
    for code in [response.error_code, *(entry[-1] for entry in found)]:
        if code:
            raise for_code(code)(group)
    return {TopicPartition(topic, index): at for topic, index, at, *_ in found if at >= 0}


async def close(client: Any, timeout: float) -> None:
    """Stop a producer, consumer or admin client, even while its broker is away.

    Their background tasks retry for ever and reconnect after a close, so they are cut off too.
    """
    network = network_of(client)
    stopping = asyncio.ensure_future(getattr(client, "stop", network.close)())
    stopping.add_done_callback(_discard_error)
    try:
        await asyncio.wait([stopping], timeout=timeout)
    finally:
        network.ready = network._get_conn = _cut_off
        stopping.cancel()
        for task in _background_tasks(client):
            task.add_done_callback(_discard_error)
            task.cancel()
        if unsent := getattr(client, "_message_accumulator", None):
            unsent.fail_all(KafkaError("the producer was closed"))
        # In a task, since it raises CancelledError if the first attempt was cut short.
        closing = asyncio.ensure_future(network.close())
        closing.add_done_callback(_discard_error)
        await asyncio.wait([closing], timeout=timeout)


def _close_at_once(connection: Any, *reasons: object, **options: object) -> Any:
    """TLS would wait for a goodbye, which Kafka does not send while a fetch is waiting."""
    writer = connection._writer
    closed = _close_gently(connection, *reasons, **options)
    if writer is not None:
        writer.transport.abort()
    return closed


def _init_forgiving_accumulator(accumulator: Any, *arguments: object, **options: object) -> None:
    """aiokafka removes a batch twice, and raises, if the producer fails between its retries."""
    _init_accumulator(accumulator, *arguments, **options)
    accumulator._pending_batches = _ForgivingSet()


class _ForgivingSet(set[Any]):
    remove = set.discard


def _background_tasks(client: Any) -> list["asyncio.Task[Any]"]:
    """Found by whose method they run, since the sender keeps its own in a local variable."""
    parts = [getattr(client, name, None) for name in ("_sender", "_fetcher", "_coordinator")]
    owners = [part for part in parts if part]
    return [task for task in asyncio.all_tasks() if _aiokafka_owner(task) in owners]


def _aiokafka_owner(task: "asyncio.Task[Any]") -> object:
    """Reading a frame's locals keeps them alive, so our own frames are left alone."""
    frame = getattr(task.get_coro(), "cr_frame", None)
    if frame and frame.f_globals["__name__"].startswith("aiokafka."):
        return frame.f_locals.get("self")
    return None


def _discard_error(future: "asyncio.Future[Any]") -> None:
    if not future.cancelled():
        future.exception()


async def _cut_off(*_: object, **__: object) -> NoReturn:
    raise asyncio.CancelledError


def _contains_abort_marker(records: Any, batch: Any) -> bool:
    """aiokafka raises on the empty control batches that compaction leaves."""
    return batch.producer_id in records._aborted_producers and any(
        ControlRecord.parse(record.key) == ABORT_MARKER for record in batch
    )


class _Taken(list[Any]):
    """True even when empty. After a fetch of markers alone, aiokafka would wait for the next."""

    def __bool__(self) -> bool:
        return True


def _take_records(result: Any, max_records: int | None = None) -> list[Any]:
    """As aiokafka's own, but it also stops once a fetch has taken too many bytes or too long."""
    if not result.check_assignment(result._topic_partition) or not result.has_more():
        return []
    batches = result._partition_records._records
    most_bytes = batches.unpacked_bytes + _MOST_UNPACKED_BYTES
    deadline = time.monotonic() + _LONGEST_UNPACKING
    taken: list[Any] = []
    is_all = True
    for count, record in enumerate(result._partition_records, 1):
        taken.append(record)
        is_late = not count & 127 and time.monotonic() > deadline
        if is_late or count == max_records or batches.unpacked_bytes > most_bytes:
            is_all = False
            break
    result._update_position()
    if is_all:
        result._partition_records = None
    return taken or _Taken()


async def _step_of_oauth(authenticator: Any, answer: bytes | None) -> Any:
    """A broker refuses a token in the body of its answer, which aiokafka does not read."""
    if answer:
        authenticator._sasl_oauth_token_provider.refused()
        raise SaslAuthenticationFailed(answer.decode(errors="replace"))
    return await _step_of_oauth_blindly(authenticator, answer)
