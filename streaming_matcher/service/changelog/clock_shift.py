"""Moves the stored times along with the clock, so that ages stay as they were."""

from collections.abc import Iterator

from streaming_matcher.kafka.transaction import Record
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import Ids, Met, Snapshot, game_key, waiting_key


def shift_times(snapshot: Snapshot, seconds: float, most_bytes: int) -> Iterator[list[Record]]:
    """Changes the snapshot, and gives the records that store that, a transaction at a time."""
    records: list[Record] = []
    size = 0
    for key, value in _shifted(snapshot, seconds):
        records.append((key, value, ()))
        size += len(value)
        if size >= most_bytes:
            yield records
            records, size = [], 0
    if records:
        yield records


def _shifted(snapshot: Snapshot, seconds: float) -> Iterator[tuple[bytes, bytes]]:
    for waiting in snapshot.waiting:
        waiting.timestamp += seconds
        if waiting.queued_since is not None:
            waiting.queued_since += seconds
        if waiting.origin is not None:
            waiting.origin = waiting.origin[0], waiting.origin[1] + seconds
        yield waiting_key(waiting.pool, waiting.id), encode(waiting)
    remembered: list[tuple[bytes, Ids | Met]] = [*snapshot.ids, *snapshot.met]
    for key, record in remembered:
        record.time += seconds
        yield key, encode(record)
    for game in snapshot.games:
        game.time += seconds
        game.left = {player: time + seconds for player, time in game.left.items()}
        if game.matched is not None:
            game.matched = game.matched[0], game.matched[1] + seconds
        yield game_key(game.pool, game.name), encode(game)
