"""One input partition's pools: turns fetched records into the next transaction. No I/O.

Invariants:
- A pool lives on its home partition only. A record for it that turns up elsewhere is forwarded.
- A fetch's cancels go in before its requests, and before any timer fires.
- A transaction is taken only between fetches.
"""

import secrets
from collections.abc import Callable, Iterator
from typing import Any, Final

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.kafka.transaction import Record, Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.requests import Cancel
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Ignored, Refusal, Rejected
from streaming_matcher.request import Request
from streaming_matcher.service.changelog.records import (
    VERSION,
    Position,
    Snapshot,
    Waiting,
    position_key,
)
from streaming_matcher.service.changelog.writer import Changelog
from streaming_matcher.service.routes import Routes
from streaming_matcher.spaces.base import BadLocation

# Records handled at a go. What they allocate stays in the processor's cache until it is published.
_SLICE: Final = 256


class Partition:
    def __init__(self, number: int, routes: Routes, snapshot: Snapshot) -> None:
        unique = secrets.token_hex(8) + "-"
        self.engine = Engine(routes.pools_at(number), unique)
        self.records_taken_in = 0  # since the last transaction
        self._number = number
        self._routes = routes
        self._changelog = Changelog(self.engine.pools, unique)
        self._next = Transaction()
        self._stats = TransactionStats()
        self._restored: list[Waiting] = []
        if routes.is_home(number):  # any other shares its changelog partition with a home
            self._restored = snapshot.waiting
            for record in snapshot.waiting:
                self._changelog.restore_waiting(record)
            for key, ids in snapshot.ids:
                self._changelog.restore_ids(key, ids)

    def take_cancels(self, fetches: list[Fetch], clock: Callable[[], float]) -> Iterator[None]:
        """The first pass, which leaves the other records in `fetches`. Yields between slices."""
        for fetch in fetches:
            self._next.offsets[fetch.source] = fetch.next_offset
            self._stats.lost_offsets += fetch.lost
            self.records_taken_in += len(fetch.records)
            others: list[Any] = []
            for start in range(0, len(fetch.records), _SLICE):
                if start:
                    yield
                others += self._apply_cancels(fetch.records[start : start + _SLICE], clock())
            fetch.records[:] = others

        # Restored requests wait for the first fetch, so that a cancel sent meanwhile beats them.
        restored, self._restored = self._restored, []
        for start in range(0, len(restored), _SLICE):
            now = clock()
            for record in restored[start : start + _SLICE]:
                self._readmit(record, now)
            yield

    def take_requests(self, fetches: list[Fetch], clock: Callable[[], float]) -> Iterator[None]:
        """The second pass. Yields between slices."""
        for fetch in fetches:
            for start in range(0, len(fetch.records), _SLICE):
                if start:
                    yield
                    self._publish()
                self._apply(fetch, fetch.records[start : start + _SLICE], clock())

    def has_changes(self) -> bool:
        return bool(self._next.offsets or self.engine.ledger.events)

    def take_transaction(self, now: float) -> tuple[Transaction, TransactionStats]:
        self._publish()
        transaction, self._next = self._next, Transaction()
        stats, self._stats = self._stats, TransactionStats()
        self.records_taken_in = 0

        changes = self._changelog.take(now)
        for (topic, partition), offset in transaction.offsets.items():
            position = Position(VERSION, topic, partition, offset, self._routes.homes)
            changes.append((position_key(topic, partition), encode(position)))
        transaction.records[self._routes.changelog(self._number)] = changes

        for name, pool in self.engine.pools.items():
            stats.pools[name] = pool.accepted, len(pool.waiting)
            pool.accepted = 0
        return transaction, stats

    def _apply_cancels(self, records: list[Any], now: float) -> list[Any]:
        """Returns the rest, with any cancel that has to be forwarded or rejected."""
        others = []
        for record in records:
            try:
                cancel = self._routes.decoder.decode_if_cancel(record.value)
                if cancel is not None and cancel.pool in self.engine.pools:
                    self._cancel(cancel, now)
                    continue
            except Refusal:
                pass
            others.append(record)
        return others

    def _apply(self, fetch: Fetch, records: list[Any], now: float) -> None:
        decoder, engine = self._routes.decoder, self.engine
        forwarded = fetch.source.topic == self._routes.settings.forward_topic
        for record in records:
            stamp = self._routes.origin(fetch, record)[2] if forwarded else record.timestamp or 0
            try:
                item = decoder.decode(record.value, stamp / 1000 if stamp > 0 else now)
                if item.pool not in engine.pools:
                    self._forward(item.pool, fetch, record)
                elif isinstance(item, Cancel):
                    self._cancel(item, now)
                else:
                    if item.timestamp > now:
                        self._stats.clock_skews.append(item.timestamp - now)
                    engine.touch(item.pool).submit(item, now)
            except Refusal as refusal:
                self._reject(refusal, fetch, record, now)

    def _cancel(self, cancel: Cancel, now: float) -> None:
        if self.engine.touch(cancel.pool).cancel(cancel.id, now):
            self._changelog.note_early_cancel(cancel.pool, cancel.id)

    def _readmit(self, record: Waiting, now: float) -> None:
        data = None if bytes(record.data) == b"null" else record.data.copy()
        timestamp = min(record.timestamp, now)
        request = Request(
            record.id, record.pool, record.location, None, timestamp, record.player, data
        )
        if record.pool in self.engine.pools:
            pool = self.engine.touch(record.pool)
            try:
                request.point = pool.rules.model.space.parse(record.location)
            except BadLocation:
                pool.finished.add(record.id, now)
            else:
                pool.admit(request, now)
                return
        self.engine.ledger.cancelled(request, "config_changed", now)

    def _forward(self, pool: str, fetch: Fetch, record: Any) -> None:
        key = encode(self._routes.origin(fetch, record))
        self._next.records[self._routes.forward(pool)].append((key, record.value))
        self._stats.forwarded += 1

    def _reject(self, refusal: Refusal, fetch: Fetch, record: Any, now: float) -> None:
        partition, offset, _ = self._routes.origin(fetch, record)
        topic = self._routes.settings.requests_topic
        source = {"topic": topic, "partition": partition, "offset": offset}
        self.engine.ledger.rejected(refusal, source, now)

    def _publish(self) -> None:
        """Moves the ledger's events into the next transaction."""
        stats = self._stats
        targets: dict[str | None, tuple[bytes | None, list[Record]]] = {}
        for event in self.engine.ledger.take():
            pool = event.pool
            if pool not in targets:
                key = None if pool is None else pool.encode()
                targets[pool] = key, self._next.records[self._routes.events(key)]
            key, records = targets[pool]
            records.append((key, encode(event)))
            if isinstance(event, (Ignored, Rejected)):
                stats.notices.append(event)
            else:
                stats.outcomes[event.pool].add(event)
                for served in event.requests:
                    self._changelog.note_finished(event.pool, served.id)
