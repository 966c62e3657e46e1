"""Prices each decision and writes it down as an event."""

from itertools import count

from streaming_matcher.pools.events import (
    Cancelled,
    Cleared,
    Event,
    Ignored,
    Match,
    Refusal,
    Rejected,
    Served,
)
from streaming_matcher.request import Request


class Ledger:
    def __init__(self, id_prefix: str) -> None:
        self.events: list[Event] = []
        self.traceparents: dict[str, list[str]] = {}  # by event id, for those that have any
        self._ids = map(id_prefix.__add__, map(str, count(1)))

    def take(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def trace(self, traceparent: str | None) -> None:
        """Makes the latest event a part of a client's trace."""
        if traceparent is not None:
            self.traceparents.setdefault(self.events[-1].id, []).append(traceparent)

    def match(self, a: Request, b: Request, distance: float, now: float) -> None:
        if b.is_senior_to(a):
            a, b = b, a
        older, newer = _served(a, now), _served(b, now)
        cost = older.wait + newer.wait + distance
        self.events.append(Match(next(self._ids), a.pool, now, distance, cost, (older, newer)))
        self.trace(a.traceparent)
        self.trace(b.traceparent)

    def cleared(self, request: Request, reason: str, penalty: float, now: float) -> None:
        served = _served(request, now)
        cost = served.wait + penalty
        self.events.append(
            Cleared(next(self._ids), request.pool, now, reason, penalty, cost, (served,))
        )
        self.trace(request.traceparent)

    def cancelled(self, request: Request, reason: str, now: float) -> None:
        served = _served(request, now)
        self.events.append(
            Cancelled(next(self._ids), request.pool, now, reason, served.wait, (served,))
        )
        self.trace(request.traceparent)

    def ignored(self, pool: str, request_id: str, reason: str, now: float) -> None:
        self.events.append(Ignored(next(self._ids), pool, now, reason, request_id))

    def rejected(self, refusal: Refusal, source: dict[str, object], now: float) -> None:
        reason, pool, request_id = refusal.reason, refusal.pool, refusal.request_id
        self.events.append(
            Rejected(next(self._ids), now, reason, str(refusal), source, pool, request_id)
        )


def _served(request: Request, now: float) -> Served:
    timestamp = request.timestamp
    return Served(
        request.id, request.location, timestamp, now - timestamp, request.player, request.data
    )
