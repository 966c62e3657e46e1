"""Prices each decision and writes it down as an event."""

from itertools import count
from typing import Final

from msgspec import UNSET

from streaming_matcher.pools.events import (
    Accepted,
    Cancelled,
    Cleared,
    Event,
    Ignored,
    Match,
    Refusal,
    Rejected,
    Served,
)
from streaming_matcher.request import Request, Trace

EVENT_SIZE: Final = 200  # about how many bytes an event adds to what was sent


class Ledger:
    """A `weight` is what a second of a request's wait costs."""

    def __init__(self, id_prefix: str) -> None:
        self.events: list[Event] = []
        self.traces: dict[str, list[Trace]] = {}  # by event id, for those that have any
        self.served_size = 0  # about how many bytes all outcomes so far have
        self._ids = map(id_prefix.__add__, map(str, count(1)))

    def take(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def next_id(self) -> str:
        return next(self._ids)

    def trace(self, trace: Trace | None) -> None:
        """Makes the latest event a part of a client's trace."""
        if trace is not None:
            self.traces.setdefault(self.events[-1].id, []).append(trace)

    def match(
        self, a: Request, weight_a: float, b: Request, weight_b: float, distance: float, now: float
    ) -> None:
        if b.is_senior_to(a):
            a, weight_a, b, weight_b = b, weight_b, a, weight_a
        cost = weight_a * (now - a.timestamp) + weight_b * (now - b.timestamp) + distance
        requests = served(a, now), served(b, now)
        self.events.append(Match(self.next_id(), a.pool, now, distance, cost, requests))
        self.trace(a.trace)
        self.trace(b.trace)

    def cleared(
        self, request: Request, weight: float, reason: str, penalty: float, now: float
    ) -> None:
        cost = weight * (now - request.timestamp) + penalty
        requests = (served(request, now),)
        self.events.append(
            Cleared(self.next_id(), request.pool, now, reason, penalty, cost, requests)
        )
        self.trace(request.trace)

    def cancelled(self, request: Request, weight: float, reason: str, now: float) -> None:
        cost = weight * (now - request.timestamp)
        requests = (served(request, now),)
        self.events.append(Cancelled(self.next_id(), request.pool, now, reason, cost, requests))
        self.trace(request.trace)

    def accepted(self, request: Request, expected_wait: float | None, now: float) -> None:
        self.events.append(
            Accepted(self.next_id(), request.pool, now, request.id, request.player, expected_wait)
        )
        self.trace(request.trace)

    def ignored(self, pool: str, request_id: str, reason: str, now: float) -> None:
        self.events.append(Ignored(self.next_id(), pool, now, reason, request_id))

    def rejected(self, refusal: Refusal, source: dict[str, object], now: float) -> None:
        reason, pool, request_id = refusal.reason, refusal.pool, refusal.request_id
        self.events.append(
            Rejected(self.next_id(), now, reason, str(refusal), source, pool, request_id)
        )


def served(request: Request, now: float) -> Served:
    time, party = request.timestamp, request.party
    shown = Served(
        request.id, request.location, time, now - time, request.player, request.data, request.side
    )
    if party is not None and party.sent is not None:
        shown.location, shown.party = UNSET, party.sent
    return shown
