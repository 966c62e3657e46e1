"""Moves the stored times along with the clock, so that ages stay as they were."""

from collections.abc import Iterator

from streaming_matcher.kafka.transaction import Record
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import (
    OfAPool,
    Played,
    Snapshot,
    Waiting,
    Withdrawn,
)


def shift_times(snapshot: Snapshot, seconds: float, most_bytes: int) -> Iterator[list[Record]]:
    """Changes the snapshot, and gives the records that store that, a transaction at a time."""
    records: list[Record] = []
    size = 0
    for key, record in snapshot.keyed():
        _shift(record, seconds)
        value = encode(record)
        records.append((key, value, ()))
        size += len(value)
        if size >= most_bytes:
            yield records
            records, size = [], 0
    if records:
        yield records


def _shift(record: OfAPool, seconds: float) -> None:
    if isinstance(record, Waiting):
        record.timestamp += seconds
        if record.queued_since is not None:
            record.queued_since += seconds
        if record.origin is not None:
            record.origin = record.origin[0], record.origin[1] + seconds
        return
    record.time += seconds
    if isinstance(record, Withdrawn):
        record.players = [(player, at, time + seconds) for player, at, time in record.players]
    elif isinstance(record, Played):
        record.left = {player: time + seconds for player, time in record.left.items()}
        if record.matched is not None:
            record.matched = record.matched[0], record.matched[1] + seconds
