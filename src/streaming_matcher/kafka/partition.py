"""One input partition's pools: turns fetched records into the next transaction. No I/O.

Invariants:
- A pool lives on its home partition only. A record for it that turns up elsewhere is forwarded.
- A fetch's cancels go in before its requests, and its requests before overdue timers. So a
  transaction is taken only between fetches.
"""

import secrets
from collections.abc import Callable, Iterator
from typing import Any, Final

from streaming_matcher.kafka.changelog import Changelog, Record
from streaming_matcher.kafka.changelog_format import (
    VERSION,
    Position,
    Snapshot,
    Waiting,
    position_key,
)
from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.kafka.routes import Routes
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.policies.base import Request
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Cancelled, Cleared, Event, Match, Refusal
from streaming_matcher.spaces.base import BadLocation
from streaming_matcher.wire.messages import encode
from streaming_matcher.wire.requests import Cancel

_OUTCOMES: Final = (Match, Cleared, Cancelled)
_SLICE: Final = 256  # records handled between two turns of the event loop


class Partition:
    def __init__(self, number: int, routes: Routes, snapshot: Snapshot) -> None:
        unique = secrets.token_hex(8) + "-"
        self.engine = Engine(routes.pools_at(number), unique)
        self.records_taken_in = 0  # since the last transaction
        self._number = number
        self._routes = routes
        self._changelog = Changelog(self.engine.pools, unique)
        self._next = Transaction()
        self._restored: list[Waiting] = []
        if routes.is_home(number):  # any other shares its changelog partition with a home
            self._restored = snapshot.waiting
            for record in snapshot.waiting:
                self._changelog.restore_waiting(record)
            for key, ids in snapshot.ids:
                self._changelog.restore_ids(key, ids)

    def take_in(self, fetches: list[Fetch], clock: Callable[[], float]) -> Iterator[None]:
        """Yields now and then, so that the caller can keep its connections alive."""
        requests: list[tuple[Request, Fetch, Any]] = []
        for fetch in fetches:
            for start in range(0, len(fetch.records), _SLICE):
                if start:
                    yield
                self._sort(fetch, fetch.records[start : start + _SLICE], requests, clock())
            self._next.offsets[fetch.source] = fetch.next_offset
            self._next.work.lost_offsets += fetch.lost
            self.records_taken_in += len(fetch.records)

        # Restored requests wait for the first fetch, so that a cancel sent meanwhile beats them.
        restored, self._restored = self._restored, []
        for start in range(0, len(restored), _SLICE):
            now = clock()
            for record in restored[start : start + _SLICE]:
                self._readmit(record, now)
            yield

        for start in range(0, len(requests), _SLICE):
            if start:
                yield
            self._submit(requests[start : start + _SLICE], clock())

    def has_changes(self) -> bool:
        return bool(self._next.offsets or self.engine.ledger.events)

    def take_transaction(self, now: float) -> Transaction:
        transaction, self._next = self._next, Transaction()
        self.records_taken_in = 0
        self._publish(self.engine.ledger.take(), transaction)

        changes = self._changelog.take(transaction.work.outcomes, now)
        for (topic, partition), offset in transaction.offsets.items():
            position = Position(VERSION, topic, partition, offset, self._routes.homes)
            changes.append((position_key(topic, partition), encode(position)))
        transaction.records[self._routes.changelog(self._number)] = changes

        for name, pool in self.engine.pools.items():
            transaction.work.pools[name] = pool.accepted, len(pool.waiting)
            pool.accepted = 0
        return transaction

    def _sort(
        self,
        fetch: Fetch,
        records: list[Any],
        requests: list[tuple[Request, Fetch, Any]],
        now: float,
    ) -> None:
        """Reject, forward or cancel at once, and set the requests aside."""
        decoder, pools = self._routes.decoder, self.engine.pools
        forwarded = fetch.source.topic == self._routes.settings.forward_topic
        for record in records:
            stamp = self._routes.origin(fetch, record)[2] if forwarded else record.timestamp or 0
            try:
                item = decoder.decode(record.value, stamp / 1000 if stamp > 0 else now)
                if item.pool not in pools:
                    self._forward(item.pool, fetch, record)
                elif isinstance(item, Cancel):
                    if self.engine.touch(item.pool).cancel(item.id, now):
                        self._changelog.note_early_cancel(item.pool, item.id)
                else:
                    requests.append((item, fetch, record))
            except Refusal as refusal:
                self._reject(refusal, fetch, record, now)

    def _submit(self, requests: list[tuple[Request, Fetch, Any]], now: float) -> None:
        engine, arrivals = self.engine, self._changelog.arrivals
        for request, fetch, record in requests:
            if request.timestamp > now:
                self._next.work.clock_skews.append(request.timestamp - now)
            try:
                engine.touch(request.pool).submit(request, now)
            except Refusal as refusal:
                self._reject(refusal, fetch, record, now)
            if request.seat is not None:
                arrivals.append(request)

    def _readmit(self, record: Waiting, now: float) -> None:
        data = None if bytes(record.data) == b"null" else record.data.copy()
        timestamp = min(record.timestamp, now)
        request = Request(
            record.id, record.pool, record.location, None, timestamp, record.player, data
        )
        if record.pool in self.engine.pools:
            pool = self.engine.touch(record.pool)
            try:
                request.point = pool.rules.terms.space.parse(record.location)
            except BadLocation:
                pool.finished.add(record.id, now)
            else:
                pool.admit(request, now)
                return
        self.engine.ledger.cancelled(request, "config_changed", now)

    def _forward(self, pool: str, fetch: Fetch, record: Any) -> None:
        key = encode(self._routes.origin(fetch, record))
        self._next.records[self._routes.forward(pool)].append((key, record.value))
        self._next.work.forwarded += 1

    def _reject(self, refusal: Refusal, fetch: Fetch, record: Any, now: float) -> None:
        partition, offset, _ = self._routes.origin(fetch, record)
        topic = self._routes.settings.requests_topic
        source = {"topic": topic, "partition": partition, "offset": offset}
        self.engine.ledger.rejected(refusal, source, now)

    def _publish(self, events: list[Event], transaction: Transaction) -> None:
        work = transaction.work
        targets: dict[str | None, tuple[bytes | None, list[Record]]] = {}
        for event in events:
            if event.pool not in targets:
                key = None if event.pool is None else event.pool.encode()
                targets[event.pool] = key, transaction.records[self._routes.events(key)]
            key, records = targets[event.pool]
            records.append((key, encode(event)))
            if isinstance(event, _OUTCOMES):
                work.outcomes[event.pool].append(event)
            else:
                work.notices.append(event)
