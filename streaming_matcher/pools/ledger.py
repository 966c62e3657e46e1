"""Writes each decision down as an event."""

from typing import Final

from msgspec import UNSET
from mypy_extensions import mypyc_attr

from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.cost import Cost
from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import Cast, LineUp
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request, Trace
from streaming_matcher.pools.events import (
    Accepted,
    Cancelled,
    Cleared,
    Event,
    Ignored,
    Match,
    Outcome,
    Rejected,
    Served,
    ServedGame,
    TeamMatch,
)
from streaming_matcher.pools.seating_plan import show_seats

# About what an event adds to what was sent. By judgement, from its fields.
EVENT_BYTES: Final = 200


@mypyc_attr(acyclic=True)
class Booking:
    """An outcome, with what its event does not show: the requests, and the parts of its cost."""

    __slots__ = ("agreement", "cast", "cost", "event", "requests", "unserved", "wishes")

    def __init__(self, event: Outcome, requests: tuple[Request, ...], cost: Cost) -> None:
        self.event = event
        self.requests = requests  # in the event's order
        self.cost = cost
        self.agreement: Agreement | None = None  # of a match in a pool with choices
        self.cast: Cast | None = None  # of a match in a pool with roles
        self.unserved: Request | None = None  # a copy of one that is cleared, to find out why
        # The requests are about to shed them.
        self.wishes = [each.wishes for each in requests] if requests[0].wishes else None

    def game(self) -> Request | None:
        """The backfill among its requests. Only the event tells, as requests shed their game."""
        for at, shown in enumerate(self.event.requests):
            if isinstance(shown, ServedGame):
                return self.requests[at]
        return None

    def mean_gap(self, seats: int) -> float:
        """A lobby's mean gap, over the pairs in its spread: in a game, those with a newcomer."""
        game, newcomers = self.game(), 0
        for request in self.requests:
            if request is not game:
                newcomers += request.size
        playing = 0 if game is None else seats - game.size
        pairs = newcomers * (newcomers - 1) // 2 + newcomers * playing
        return self.cost.spread * (newcomers + playing - 1) / pairs


class Ledger:
    def __init__(self, id_prefix: str) -> None:
        self.events: list[Event] = []
        self.bookings: list[Booking] = []  # one for each outcome among those
        self.notices: list[Ignored | Rejected] = []  # those about a record that changed nothing
        self.early_cancels: list[tuple[str, str]] = []  # pool and id; they give no event
        self.traces: dict[str, list[Trace]] = {}  # by event id, for those that have any
        self.served_bytes = 0  # about how many all outcomes so far have
        self._id_prefix = id_prefix
        self._count = 0

    def take(self) -> list[Event]:
        """Takes the events, and empties the lists that go with them, so read those first."""
        events, self.events = self.events, []
        self.bookings.clear()
        self.notices.clear()
        self.early_cancels.clear()
        return events

    def next_id(self) -> str:
        self._count += 1
        return self._id_prefix + str(self._count)

    def write(self, event: Event, trace: Trace | None) -> None:
        """With a `trace`, the event becomes a part of it."""
        self.events.append(event)
        if trace is not None:
            self.traces[event.id] = [trace]

    def match(self, line_up: LineUp, format: Format, cost: Cost, now: float) -> Booking:
        requests = line_up.oldest_first()
        id, pool, shown = self.next_id(), requests[0].pool, [served(r, now) for r in requests]
        if not format.seats.has_teams:
            event = Match(id, pool, now, cost.distance, cost.total(), shown)
        else:
            event = TeamMatch(id, pool, now, cost.distance, cost.total(), shown)
            show_seats(event, line_up, format.seats, cost)
        agreement = Agreement(format.choices, requests) if format.choices else None
        if agreement is not None:
            event.choices, event.choice_cost = agreement.options, cost.choice
        booking = self._book(event, requests, cost)
        booking.agreement = agreement
        if format.seats.roles:
            booking.cast = line_up.cast(format.seats)
        return booking

    def cleared(self, request: Request, reason: str, cost: Cost, now: float) -> None:
        id, shown = self.next_id(), [served(request, now)]
        event = Cleared(id, request.pool, now, reason, cost.penalty, cost.total(), shown)
        self._book(event, (request,), cost).unserved = request.bare_copy()

    def cancelled(self, request: Request, reason: str, cost: Cost, now: float) -> None:
        id, shown = self.next_id(), [served(request, now)]
        self._book(Cancelled(id, request.pool, now, reason, cost.total(), shown), (request,), cost)

    def accepted(self, request: Request, expected_wait: float | None, now: float) -> None:
        id, pool = self.next_id(), request.pool
        self.write(
            Accepted(id, pool, now, request.id, request.player, expected_wait), request.trace
        )

    def ignored(self, pool: str, request_id: str, reason: str, now: float) -> None:
        self._notify(Ignored(self.next_id(), pool, now, reason, request_id), None)

    def rejected(
        self, refusal: Refusal, source: dict[str, object], now: float, trace: Trace | None = None
    ) -> None:
        id, pool, request_id = self.next_id(), refusal.pool, refusal.request_id
        event = Rejected(id, now, refusal.reason, str(refusal), source, pool, request_id)
        event.player, event.players = refusal.player, refusal.players
        self._notify(event, trace)

    def _notify(self, event: Ignored | Rejected, trace: Trace | None) -> None:
        self.write(event, trace)
        self.notices.append(event)

    def _book(self, event: Outcome, requests: tuple[Request, ...], cost: Cost) -> Booking:
        booking = Booking(event, requests, cost)
        self.events.append(event)
        self.bookings.append(booking)
        for request in requests:
            self.served_bytes += EVENT_BYTES + request.record_bytes
            if request.trace is not None:
                self.traces.setdefault(event.id, []).append(request.trace)
        return booking


def served(request: Request, now: float) -> Served:
    time, party, side = request.timestamp, request.party, request.terms.side
    location = request.location if party is None else UNSET
    id, wait, data = request.id, now - time, request.data
    since = request.queued_since if request.queued_since < time else None
    if (backfill := request.backfill) is None:
        player, search = request.player, request.search
        return Served(
            id, location, time, wait, player, data, side, None, party, since, None, search
        )
    game, roster = backfill.game, backfill.roster
    return ServedGame(
        id, UNSET, time, wait, data=data, queued_since=since, game=game, roster=roster
    )
