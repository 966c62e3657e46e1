"""Prices each decision and writes it down as an event."""

from streaming_matcher.policies.base import Request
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


class Ledger:
    def __init__(self, id_prefix: str) -> None:
        self.events: list[Event] = []
        self._id_prefix = id_prefix
        self._count = 0

    def take(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def match(self, a: Request, b: Request, distance: float, now: float) -> None:
        if b.timestamp < a.timestamp:
            a, b = b, a
        cost = (now - a.timestamp) + (now - b.timestamp) + distance
        requests = (_served(a, now), _served(b, now))
        self.events.append(Match(self._next_id(), a.pool, now, distance, cost, requests))

    def cleared(self, request: Request, reason: str, penalty: float, now: float) -> None:
        served = _served(request, now)
        cost = served.wait + penalty
        self.events.append(
            Cleared(self._next_id(), request.pool, now, reason, penalty, cost, (served,))
        )

    def cancelled(self, request: Request, reason: str, now: float) -> None:
        served = _served(request, now)
        self.events.append(
            Cancelled(self._next_id(), request.pool, now, reason, served.wait, (served,))
        )

    def ignored(self, pool: str, request_id: str, reason: str, now: float) -> None:
        self.events.append(Ignored(self._next_id(), pool, now, reason, request_id))

    def rejected(self, refusal: Refusal, source: dict[str, object], now: float) -> None:
        reason, pool, request_id = refusal.reason, refusal.pool, refusal.request_id
        self.events.append(
            Rejected(self._next_id(), now, reason, str(refusal), source, pool, request_id)
        )

    def _next_id(self) -> str:
        self._count += 1
        return self._id_prefix + str(self._count)


def _served(request: Request, now: float) -> Served:
    timestamp = request.timestamp
    return Served(
        request.id, request.location, timestamp, now - timestamp, request.player, request.data
    )
