"""One input partition's pools: turns fetched records into the next transaction. No I/O.

Invariants:
- A pool lives on its home partition only. A record for it that turns up elsewhere is forwarded.
- Records are taken in in their order, after `look_ahead.py` has seen those behind them.
- A transaction is taken only between fetches, and covers only those that have been taken in.
"""

import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Final

from aiokafka import TopicPartition

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.kafka.transaction import Headers, Record, Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.requests import Cancel, Enquiry
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Cancelled, Cleared, Ignored, Match, Refusal, Rejected
from streaming_matcher.request import Origin, Request
from streaming_matcher.service.changelog.records import (
    VERSION,
    Position,
    Snapshot,
    Waiting,
    position_key,
)
from streaming_matcher.service.changelog.revival import revive
from streaming_matcher.service.changelog.writer import Changelog, as_stored
from streaming_matcher.service.client_clocks import check_timestamp
from streaming_matcher.service.look_ahead import REACH_RECORDS, Backlog, Decoded, LookAhead
from streaming_matcher.service.routes import Routes, forward_key, forwarded_origin
from streaming_matcher.service.tracing import read_traceparent, trace_headers

# Records handled at a go. What they allocate stays in the processor's cache until it is published.
_SLICE: Final = 256
_NO_HEADERS: Final[Headers] = ()


class _Stray:
    """A record for a pool whose home is another partition."""

    def __init__(self, pool: str, record: Record) -> None:
        self.pool = pool
        self.record = record


class _Refused:
    def __init__(self, refusal: Refusal, origin: Origin, traceparent: str | None) -> None:
        # A copy, since the original's traceback keeps the whole record alive.
        self.refusal = Refusal(refusal.reason, str(refusal), refusal.pool, refusal.request_id)
        self.origin = origin
        self.traceparent = traceparent


class Partition:
    def __init__(
        self, number: int, routes: Routes, snapshot: Snapshot, topic_ids: Mapping[str, str]
    ) -> None:
        unique = secrets.token_hex(8) + "-"
        self.engine = Engine(routes.pools_at(number), unique)
        self.records_taken_in = 0  # since the last transaction
        self.positions: dict[TopicPartition, int] = {}  # of the first records not taken in
        self._number = number
        self.routes = routes
        self._topic_ids = topic_ids
        self._changelog = Changelog(self.engine.pools, unique)
        self._next = Transaction()
        self._stats = TransactionStats()
        self._backlog = Backlog()
        self._ahead = _look_aheads(self.engine)
        self._team_pools = _team_pools(self.engine)
        self._held: list[Request] = []
        self._unseen = 0  # how many more requests to hold for what other partitions may forward
        self._restored: list[Waiting] = []
        if routes.is_home(number):  # any other shares its changelog partition with a home
            self._restored = snapshot.waiting
            for record in snapshot.waiting:
                self._changelog.restore_waiting(record)
            for key, ids in snapshot.ids:
                self._changelog.restore_ids(key, ids)
            for key, met in snapshot.met:
                self._changelog.restore_met(key, met)

    def reload(self, routes: Routes) -> None:
        """Only between transactions. It drops the backlog, to be read again from `positions`.

        Those who wait in a pool that has changed or gone are treated as after a restart.
        """
        self.routes = routes
        retired = self.engine.reload(routes.pools_at(self._number))
        self._changelog.follow_reload(retired)
        for pool in retired.values():
            self._restored += [as_stored(request) for request in pool.waiting.values()]
        self._restored.sort(key=lambda record: record.timestamp)
        self._held = [request for request in self._held if request.pool not in retired]
        self._backlog = Backlog()
        self._ahead = _look_aheads(self.engine)
        self._team_pools = _team_pools(self.engine)

    def expect_forwards(self, is_expected: bool) -> None:
        """While other partitions have a backlog to forward, any request may be ended by it."""
        limits = [pool.rules.max_waiting // 2 for pool in self.engine.pools.values()]
        self._unseen = min([REACH_RECORDS, *limits]) if is_expected else 0

    def see(self, fetches: list[Fetch], clock: Callable[[], float]) -> Iterator[None]:
        """Adds to the backlog, and decides nothing. Yields between slices."""
        restored, self._restored = self._restored, []
        for start in range(0, len(restored), _SLICE):
            now = clock()
            for record in restored[start : start + _SLICE]:
                self._readmit(record, now)
            yield
        for fetch in fetches:
            self.positions.setdefault(fetch.source, fetch.next_offset)  # the first has no records
            items: list[object] = []
            size = 0
            for start in range(0, len(fetch.records), _SLICE):
                if start:
                    yield
                size += self._decode(fetch, fetch.records[start : start + _SLICE], items, clock())
            self._backlog.add(Decoded(replace(fetch, records=[]), items, size))

    def take_in(self, clock: Callable[[], float]) -> Iterator[None]:
        """Takes in as much of the backlog as the look-ahead allows. Yields between slices."""
        while (decoded := self._backlog.take()) is not None:
            yield from self._release(clock)  # the restored go before those who came later
            fetch, items = decoded.fetch, decoded.items
            self.positions[fetch.source] = self._next.offsets[fetch.source] = fetch.next_offset
            self._stats.lost_offsets += fetch.lost
            self.records_taken_in += len(items)
            is_direct = fetch.source.topic == self.routes.settings.requests_topic
            written_after = fetch.written_after if is_direct else 0.0
            while items:
                self._apply(items[:_SLICE], written_after, clock())
                del items[:_SLICE]
                if items:
                    yield
                    self._publish()
        if self._backlog.is_empty():
            yield from self._release(clock)

    def has_changes(self) -> bool:
        return bool(self._next.offsets or self.engine.ledger.events)

    def take_transaction(self, now: float) -> tuple[Transaction, TransactionStats]:
        self._publish()
        transaction, self._next = self._next, Transaction()
        stats, self._stats = self._stats, TransactionStats()
        self.records_taken_in = 0

        changes = self._changelog.take(now)
        for (topic, partition), offset in transaction.offsets.items():
            topic_id = self._topic_ids.get(topic)
            position = Position(VERSION, topic, partition, offset, self.routes.homes, topic_id)
            changes.append((position_key(topic, partition), encode(position)))
        transaction.records[self.routes.changelog(self._number)] = [
            (key, value, _NO_HEADERS) for key, value in changes
        ]

        for name, pool in self.engine.pools.items():
            stats.pools[name] = pool.accepted, len(pool.waiting)
            stats.groups[name] = pool.waiting_by_group()
            stats.interventions[name] = pool.policy.take_interventions()
            pool.accepted = 0
        return transaction, stats

    def _decode(self, fetch: Fetch, records: list[Any], items: list[object], now: float) -> int:
        """Adds an item for each record, and returns their size in bytes."""
        decoder, size = self.routes.decoder, 0
        is_forwarded = fetch.source.topic == self.routes.settings.forward_topic
        partition: int = fetch.source.partition
        for record in records:
            value: bytes | None = record.value
            stamp: int = record.timestamp or 0
            origin: Origin = (partition, record.offset, stamp / 1000)
            if is_forwarded:
                origin = forwarded_origin(record.key, origin)
            headers = record.headers
            traceparent = read_traceparent(headers) if headers else None
            size += 0 if value is None else len(value)
            try:
                item = decoder.decode(value, origin[2] if origin[2] > 0 else now)
            except Refusal as refusal:
                items.append(_Refused(refusal, origin, traceparent))
                continue
            ahead = self._ahead.get(item.pool)
            if ahead is None:
                stray = forward_key(origin), value, trace_headers([traceparent])
                items.append(_Stray(item.pool, stray))
                continue
            items.append(item)
            if isinstance(item, Request):
                item.origin, item.traceparent = origin, traceparent
                held = ahead.see_request(item, now)
            elif isinstance(item, Cancel):
                item.origin = origin
                held = ahead.see_cancel(item, now)
            else:
                item.traceparent = traceparent
                continue
            if held:
                self.engine.touch(item.pool)
                self._held += held
        return size

    def _apply(self, items: list[object], written_after: float, now: float) -> None:
        for item in items:
            if isinstance(item, Request):
                check_timestamp(item, written_after, now, self._stats)
                self._submit(item, now)
            elif isinstance(item, Cancel):
                self._cancel(item, now)
            elif isinstance(item, Enquiry):
                self.engine.pools[item.pool].report(item.id, item.player, item.query, now)
                self.engine.ledger.trace(item.traceparent)
            elif isinstance(item, _Stray):
                self._next.records[self.routes.forward(item.pool)].append(item.record)
                self._stats.forwarded += 1
            elif isinstance(item, _Refused):
                self._reject(item.refusal, item.origin, item.traceparent, now)

    def _submit(self, request: Request, now: float) -> None:
        ahead = self._ahead[request.pool]
        ahead.pass_request(request)
        if self._unseen or ahead.names(request):
            self._unseen = max(0, self._unseen - 1)
            request.is_held = True
            self._held.append(request)
        try:
            self.engine.touch(request.pool).submit(request, now)
        except Refusal as refusal:
            self._reject(refusal, request.origin, request.traceparent, now)

    def _cancel(self, cancel: Cancel, now: float) -> None:
        self._ahead[cancel.pool].pass_cancel(cancel)
        pool = self.engine.touch(cancel.pool)
        try:
            if cancel.player is not None:
                pool.cancel_player(cancel.player, cancel.origin, now)
            elif cancel.id is not None and pool.cancel(cancel.id, now):
                self._changelog.note_early_cancel(cancel.pool, cancel.id)
        except Refusal as refusal:
            self._reject(refusal, cancel.origin, None, now)

    def _release(self, clock: Callable[[], float]) -> Iterator[None]:
        """Gives the policies the held requests that no record ahead names any more."""
        if self._unseen or not self._held:
            return
        held, self._held = self._held, []
        for start in range(0, len(held), _SLICE):
            if start:
                yield
            now = clock()
            for request in held[start : start + _SLICE]:
                pool = self.engine.touch(request.pool)
                if not self._ahead[request.pool].names(request):
                    pool.release(request, now)
                elif pool.waiting.get(request.id) is request:
                    self._held.append(request)

    def _readmit(self, record: Waiting, now: float) -> None:
        pool = self.engine.touch(record.pool) if record.pool in self.engine.pools else None
        request, fits = revive(record, None if pool is None else pool.rules.model, now)
        if pool is not None and fits:
            request.is_held = True  # so that a cancel sent meanwhile beats any match
            self._held.append(request)
            pool.admit(request, now)
            return
        if pool is not None:
            pool.finished.add(record.id, now)
        self.engine.ledger.cancelled(request, request.size(), "config_changed", now)

    def _reject(
        self, refusal: Refusal, origin: Origin, traceparent: str | None, now: float
    ) -> None:
        topic = self.routes.settings.requests_topic
        source = {"topic": topic, "partition": origin[0], "offset": origin[1]}
        self.engine.ledger.rejected(refusal, source, now)
        self.engine.ledger.trace(traceparent)

    def _publish(self) -> None:
        """Moves the ledger's events into the next transaction."""
        stats, traceparents = self._stats, self.engine.ledger.traceparents
        targets: dict[str | None, tuple[bytes | None, list[Record]]] = {}
        for event in self.engine.ledger.take():
            pool = event.pool
            if pool not in targets:
                key = None if pool is None else pool.encode()
                targets[pool] = key, self._next.records[self.routes.events(key)]
            key, records = targets[pool]
            traced = traceparents.pop(event.id, None) if traceparents else None
            headers = _NO_HEADERS if traced is None else trace_headers(traced)
            records.append((key, encode(event), headers))
            if isinstance(event, (Ignored, Rejected)):
                stats.notices.append(event)
            elif isinstance(event, (Match, Cleared, Cancelled)):
                stats.outcomes[event.pool].add(event, event.pool in self._team_pools)
                for served in event.requests:
                    self._changelog.note_finished(event.pool, served.id)


def _look_aheads(engine: Engine) -> dict[str, LookAhead]:
    return {name: LookAhead(pool) for name, pool in engine.pools.items()}


def _team_pools(engine: Engine) -> set[str]:
    return {name for name, pool in engine.pools.items() if pool.rules.model.teams}
