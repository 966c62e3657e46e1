"""What a move copies. A record keeps its partition, its bytes and its timestamp."""

import time
from collections import defaultdict
from typing import Any

from aiokafka import TopicPartition

from streaming_matcher.kafka.batches import PlainRecord
from streaming_matcher.kafka.reader import read_range
from streaming_matcher.kafka.transaction import Record, Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.service.changelog.records import Snapshot, loan_key, position_key
from streaming_matcher.service.positions import Start
from streaming_matcher.service.relocation.site import Site
from streaming_matcher.service.routes import without_offset

MOVED = "streaming-matcher-moved", b""  # a header, which tells a copy from a client's own record

_TRANSACTION_BYTES = 2**21
_MOST_VALUE_BYTES = 2 * MAX_RECORD_BYTES  # it is rejected all the same, and fits the topic


async def copy_state(snapshot: Snapshot, target: Site, home: int) -> None:
    """Writes one partition's state over all that an earlier move may have left at the target."""
    stale = target.snapshots[home]
    keys = [key for key, _ in _keyed(stale)]
    keys += [position_key(each.topic, each.partition) for each in stale.positions]
    records: list[Record] = [(key, None, ()) for key in keys]
    records += [(key, encode(record), ()) for key, record in _keyed(snapshot)]
    transaction, size = Transaction(), 0
    for count, record in enumerate(records, 1):
        transaction.records[target.routes.changelog(home)].append(record)
        size += len(record[0] or b"") + len(record[1] or b"")
        if size >= _TRANSACTION_BYTES or count == len(records):
            await target.commit(transaction)
            transaction, size = Transaction(), 0


async def copy_unread(origin: Site, source: TopicPartition, start: Start, target: Site) -> int:
    """Copies the records that the service has yet to read. Returns how many."""
    is_forwarded = source.topic == origin.settings.forward_topic
    topic = target.settings.forward_topic if is_forwarded else target.settings.requests_topic
    copy, count = _forwarded_copy if is_forwarded else _requests_copy, 0
    async for fetch in read_range(origin.cluster, source, range(start.offset, start.end)):
        if records := [copy(each) for each in start.amend(fetch).records]:
            place = TopicPartition(topic, source.partition)
            await target.commit(Transaction(copies={place: records}))
            count += len(records)
    return count


async def copy_events(origin: Site, target: Site, seconds: float) -> int:
    """Copies the events of the last `seconds`, and returns how many.

    Each goes to the partition that its pool's later events will.
    """
    count, partitions = 0, target.routes.layout.event_partitions
    for source, held in (await origin.offsets.bounds(origin.routes.all_events())).items():
        recent = range(await origin.offsets.first_since(source, time.time() - seconds), held.stop)
        async for fetch in read_range(origin.cluster, source, recent):
            copies = defaultdict(list)
            for record in fetch.records:
                copies[target.routes.events(record.key, partitions)].append(_copy(record))
            if copies:
                await target.commit(Transaction(copies=copies))
            count += len(fetch.records)
    return count


def _keyed(snapshot: Snapshot) -> list[tuple[bytes, object]]:
    return [*snapshot.keyed(), *((loan_key(loan), loan) for loan in snapshot.loans)]


def _copy(record: Any) -> PlainRecord:
    return PlainRecord(record.offset, record.timestamp, record.key, record.value, [*record.headers])


def _forwarded_copy(record: Any) -> PlainRecord:
    return _copy(record)._replace(key=without_offset(record.key))


def _requests_copy(record: Any) -> PlainRecord:
    value = record.value and record.value[:_MOST_VALUE_BYTES]
    headers = [*(each for each in record.headers if each != MOVED), MOVED]
    return _copy(record)._replace(value=value, headers=headers)
