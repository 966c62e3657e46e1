"""A partition's next transaction, as it fills."""

from typing import Final

from streaming_matcher.kafka.transaction import Headers, Record, Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.ledger import Booking
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.changelog.writer import Changelog
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.progress import Progress
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.tracing import has_room_for_states, trace_headers

_NO_HEADERS: Final[Headers] = ()


class Outbox:
    def __init__(
        self,
        number: int,
        routes: Routes,
        engine: Engine,
        changelog: Changelog,
        progress: Progress,
        loans: Loans,
    ) -> None:
        self.routes = routes
        self.stats = TransactionStats()
        self.taken_in = 0  # about how many bytes the records that it covers add to it
        self.is_needed = True  # even if it is empty
        self._number = number
        self._engine = engine
        self._ledger = engine.ledger
        self._changelog = changelog
        self._progress = progress
        self._loans = loans
        self._next = Transaction()
        self._served_before = 0

    def byte_count(self) -> int:
        """About how many bytes it will have."""
        served = self._ledger.served_bytes - self._served_before
        return self.taken_in + served + self._changelog.rewritten_bytes

    def has_changes(self) -> bool:
        return self.is_needed or self.byte_count() > 0 or self._progress.has_moved()

    def forward(self, pool: str, record: Record) -> None:
        stop = self._loans.next_stop(pool, self.routes)
        self._next.records[self.routes.forward(stop)].append(record)
        self.stats.forwarded += 1

    def add_loans(self) -> None:
        """Adds the loans' records and words, ahead of any record that is forwarded after this."""
        self.is_needed |= self._loans.write(self._next, self.routes)

    def retire(self, pool: Pool) -> None:
        """Notes a pool that is replaced or removed. Its locations may not fit the next space."""
        self.is_needed = True
        self.stats.retired.append(pool)
        if pool.name in self.stats.outcomes:
            self.stats.outcomes[pool.name].forget_locations()

    def publish(self) -> None:
        """Moves the ledger's events into the transaction, and tells the changelog of them."""
        for name, id in self._ledger.early_cancels:
            self._changelog.note_early_cancel(name, id)
        for booking in self._ledger.bookings:
            self._count(booking)
        self.stats.notices += self._ledger.notices
        traces = self._ledger.traces
        targets: dict[str | None, tuple[bytes | None, list[Record]]] = {}
        for event in self._ledger.take():
            pool = event.pool
            if pool not in targets:
                key = None if pool is None else pool.encode()
                target = self.routes.events(key, self._progress.event_partitions)
                targets[pool] = key, self._next.records[target]
            key, records = targets[pool]
            value, headers = encode(event), _NO_HEADERS
            traced = traces.pop(event.id, None) if traces else None
            if traced is not None:
                headers = trace_headers(traced, has_room_for_states(len(value), len(traced)))
            records.append((key, value, headers))

    def take(self, now: float, is_last: bool) -> tuple[Transaction, TransactionStats]:
        self.publish()
        transaction, self._next = self._next, Transaction()
        stats, self.stats = self.stats, TransactionStats()
        stats.byte_count = self.byte_count()
        self.taken_in, self._served_before, self.is_needed = 0, self._ledger.served_bytes, False

        changes = self._changelog.take(now)
        positions, transaction.offsets = self._progress.take(now, is_last)
        transaction.records[self.routes.changelog(self._number)] += [
            (key, value, _NO_HEADERS) for key, value in changes + positions
        ]
        stats.owned = dict(self._engine.pools)
        for name, pool in stats.owned.items():
            stats.pools[name] = pool.accepted, len(pool.waiting)
            stats.cohorts[name] = dict(pool.queue.by_cohort)
            stats.interventions[name] = pool.policy.take_interventions()
            pool.accepted = 0
        return transaction, stats

    def _count(self, booking: Booking) -> None:
        name = booking.requests[0].pool
        self._changelog.note_finished(name, booking.requests)
        pool = self._engine.pools.get(name)
        if pool is not None:
            self.stats.outcomes[name].add(booking, pool.format)
