"""Moves the stored times along with the clock, so that ages stay as they were."""

from streaming_matcher.kafka.transaction import Record
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import Ids, Met, Snapshot, waiting_key


def shift_times(snapshot: Snapshot, seconds: float) -> list[Record]:
    """Changes the snapshot, and returns the records that store the change."""
    records: list[Record] = []
    for waiting in snapshot.waiting:
        waiting.timestamp += seconds
        if waiting.origin is not None:
            waiting.origin = waiting.origin[0], waiting.origin[1] + seconds
        records.append((waiting_key(waiting.pool, waiting.id), encode(waiting), ()))
    remembered: list[tuple[bytes, Ids | Met]] = [*snapshot.ids, *snapshot.met]
    for key, record in remembered:
        record.time += seconds
        records.append((key, encode(record), ()))
    return records
