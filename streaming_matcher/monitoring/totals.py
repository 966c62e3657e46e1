"""Running totals of committed work. Plain numbers, since a locked counter per event is too slow."""

import math
from collections import deque
from typing import Any, Final, NamedTuple

import msgspec

from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.monitoring.choice_totals import ChoiceTally, ChoiceTotals
from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.histogram import COST_BOUNDS, Histogram
from streaming_matcher.monitoring.history import LATELY, History, Moment, Sums
from streaming_matcher.monitoring.seat_totals import SeatTotals, count_in
from streaming_matcher.pools.endings import ELSEWHERE, ending_of
from streaming_matcher.pools.events import Cleared, Match, TeamMatch
from streaming_matcher.pools.ledger import Booking

RECENT_OUTCOMES: Final = 1000
MOST_WISH_BYTES: Final = 4_000_000  # of those outcomes; 2,000 requests of 100 options fit
_RECENT_CLEARS: Final = 40
_LONGEST_LOCATION: Final = 2_000  # bytes of a location; a party may have five times as many
_LARGEST_CLEAR: Final = 100_000  # bytes of a request that is kept, with its options and its `avoid`

_Raw: Final[Any] = msgspec.Raw  # looked up once
_pack: Final = msgspec.msgpack.Encoder().encode


class Clear(NamedTuple):
    """Of a player's request."""

    time: float
    wait: float
    location: Any
    party: Any
    request: Request  # a bare copy


class Tally:
    """Some outcomes of one pool, added up. A backfill is a request, but its wait is no player's."""

    def __init__(self) -> None:
        self.players = Endings()
        self.cohorts: dict[str, Endings] = {}  # by side, or by party size
        self.timed_out = 0  # of the cleared, those at `max_wait`
        self.elsewhere_cost = 0.0  # of the waits of those who were matched elsewhere
        self.imbalance = 0.0
        self.lobby_gaps = 0.0  # the sum of each one's mean distance between two players
        self.choice_cost = 0.0
        self.role_cost = 0.0
        self.empty_cost = 0.0
        self.penalty = 0.0
        self.wait_cost = 0.0  # waits count by their weight, and once for each player
        self.distances = Histogram(COST_BOUNDS)
        self.chosen: dict[str, ChoiceTally] = {}  # by choice
        self.seats: SeatTotals | None = None  # where they are not plain
        # Time, cost, and each request's timestamp, location, side and wishes. No ids, and no data.
        self.recent: deque[tuple[Any, ...]] = deque(maxlen=RECENT_OUTCOMES)
        self.recent_clears: deque[Clear] = deque(maxlen=_RECENT_CLEARS)

    def add(self, booking: Booking, format: Format) -> None:
        event, requests, cost = booking.event, booking.requests, booking.cost
        time, ending = event.time, ending_of(event)
        game = booking.game() if format.seats.has_teams else None
        for request in requests:
            if request is game:
                self.seat_totals().backfills.add(event, request)
                continue
            self.players.add(ending, request, time)
            if (cohort := format.cohort_of(request)) is not None:
                self.cohort(cohort).add(ending, request, time)
        if ending == ELSEWHERE:  # as with its wait, it would make a starved pool look cheap
            self.elsewhere_cost += cost.wait
            return
        self.wait_cost += cost.wait
        self.imbalance += cost.imbalance
        self.penalty += cost.penalty
        if isinstance(event, Match):
            self.distances.observe(cost.distance)
            if booking.agreement is not None:
                self._count_choices(booking.agreement, cost.choice)
            if format.seats.has_teams and isinstance(event, TeamMatch):
                self._count_lobby(booking, event, format.seats, game)
        elif isinstance(event, Cleared):
            if event.reason == "max_wait":
                self.timed_out += 1
            if game is None and booking.unserved is not None:
                self._keep_clear(event, requests[0], booking.unserved)
        else:
            return
        if not format.seats.has_teams:
            sent: list[object] = []
            wishes = booking.wishes
            for request, shown in zip(requests, event.requests):  # noqa: B905 (strict is slow)
                location = shown.location
                if not is_small_location(location, None):
                    return
                packed = b"" if wishes is None else _pack(wishes[len(sent)])
                sent.append((request.timestamp, location, request.terms.side, packed))
            self.recent.append((time, cost.total(), sent))

    def _count_choices(self, agreement: Agreement, cost: float) -> None:
        self.choice_cost += cost
        for choice, option in agreement.options.items():
            if choice not in self.chosen:
                self.chosen[choice] = ChoiceTally()
            self.chosen[choice].add(option, agreement.numbers[choice])

    def _count_lobby(
        self, booking: Booking, event: TeamMatch, seats: Seats, game: Request | None
    ) -> None:
        cost = booking.cost
        self.lobby_gaps += booking.mean_gap(seats.players)
        self.role_cost += cost.role
        self.empty_cost += cost.empty
        if game is None and seats.vacancies.min_players is not None:
            self.seat_totals().add_start(count_in(event.empty_seats))
        if booking.cast is not None:
            self.seat_totals().add_cast(booking.cast, seats, event.time)

    def _keep_clear(self, event: Cleared, request: Request, copy: Request) -> None:
        one, wait = event.requests[0], event.time - request.sought_since()
        if request.record_bytes <= _LARGEST_CLEAR and is_small_location(one.location, one.party):
            copy.joined, copy.was_paused = request.joined, request.was_paused
            clear = Clear(event.time, wait, one.location, one.party, copy)
            self.recent_clears.append(clear)

    def forget_locations(self) -> None:
        """For when the pool's settings change: these may not fit the next space."""
        self.recent.clear()
        self.recent_clears.clear()

    def cohort(self, name: str) -> Endings:
        if name not in self.cohorts:
            self.cohorts[name] = Endings()
        return self.cohorts[name]

    def seat_totals(self) -> SeatTotals:
        if self.seats is None:
            self.seats = SeatTotals()
        return self.seats

    def all_endings(self) -> Endings:
        """With those of backfills."""
        both = self.players.since(None)
        if self.seats is not None:
            both.absorb(self.seats.backfills.endings)
        return both

    def finished(self) -> int:
        games = 0 if self.seats is None else sum(self.seats.backfills.endings.counts)
        return sum(self.players.counts) + games

    def costs(self) -> dict[str, float]:
        return {
            "distance": self.distances.total,
            "wait": self.wait_cost,
            "penalty": self.penalty,
            "choice": self.choice_cost,
            "role": self.role_cost,
            "empty_seats": self.empty_cost,
        }


def is_small_location(location: Any, party: Any) -> bool:
    """Whether to keep or draw it. A client may have put anything beside the keys that count."""
    if party is not None and type(party) is _Raw:
        return len(party) <= 5 * _LONGEST_LOCATION
    return type(location) is not _Raw or len(location) <= _LONGEST_LOCATION


def _wish_bytes_of(outcome: tuple[Any, ...]) -> int:
    return sum([len(request[3]) for request in outcome[2]])


class PoolTotals(Tally):
    def __init__(self, started_at: float = 0.0) -> None:
        super().__init__()
        self.started_at = started_at
        self.is_paused = False
        self.requests = 0
        self.unknown_fields = 0
        self.failures = 0
        self.vetoes = self.forces = 0
        self.waiting = 0
        self.backfills_waiting = 0  # of those
        self.cohort_waiting: dict[str, int] = {}
        self.optimality_ratio: float | None = None
        self.history = History()
        self.obstacles: list[Any] = []  # as the live page last found them
        self.obstacles_at = 0.0
        self.choices: dict[str, ChoiceTotals] = {}
        self._wish_bytes = 0  # in `recent`

    def set_choices(self, names: list[str]) -> None:
        """One that the pool had before keeps its counts."""
        self.choices = {name: self.choices.get(name) or ChoiceTotals(LATELY) for name in names}

    def absorb(self, other: Tally, now: float) -> None:
        self.players.absorb(other.players)
        for name, endings in other.cohorts.items():
            self.cohort(name).absorb(endings)
        self.timed_out += other.timed_out
        self.elsewhere_cost += other.elsewhere_cost
        self.imbalance += other.imbalance
        self.lobby_gaps += other.lobby_gaps
        self.choice_cost += other.choice_cost
        self.role_cost += other.role_cost
        self.empty_cost += other.empty_cost
        self.penalty += other.penalty
        self.wait_cost += other.wait_cost
        self.distances.absorb(other.distances)
        self.recent_clears.extend(other.recent_clears)
        for name, tally in other.chosen.items():
            if name in self.choices:  # a reload may have removed it
                self.choices[name].absorb(tally, now)
        if other.seats is not None:
            self.seat_totals().absorb(other.seats)
        if other.recent and (self._wish_bytes or _wish_bytes_of(other.recent[0])):
            self._remember_with_wishes(other.recent)
        else:
            self.recent.extend(other.recent)

    def _remember_with_wishes(self, outcomes: deque[tuple[Any, ...]]) -> None:
        """Long lists of options shorten the window. Leaving just those out would skew it."""
        for outcome in outcomes:
            self._wish_bytes += _wish_bytes_of(outcome)
            while self.recent and (
                len(self.recent) == RECENT_OUTCOMES or self._wish_bytes > MOST_WISH_BYTES
            ):
                self._wish_bytes -= _wish_bytes_of(self.recent.popleft())
            self.recent.append(outcome)

    def lately(self, now: float) -> list[Moment]:
        """The last is now. The first is later than usual if the pool has not been here as long."""
        return self.history.lately(self._moment(now))

    def forget_the_recent(self) -> None:
        """For when the pool leaves, or its settings change."""
        self.optimality_ratio = None
        self.forget_locations()
        self._wish_bytes = 0
        self.history, self.obstacles, self.obstacles_at = History(), [], 0.0
        for choice in self.choices.values():
            choice.forget_the_recent()

    def extend_history(self, now: float) -> None:
        if self.history.is_due(now):
            self.history.add(self._moment(now))
            for endings in [self.players, *self.cohorts.values()]:
                endings.waits.least, endings.waits.most = math.inf, 0.0
            while self.recent_clears and self.recent_clears[0].time < now - LATELY:
                self.recent_clears.popleft()

    def _moment(self, now: float) -> Moment:
        waiting = self.waiting - self.backfills_waiting
        return Moment(now, waiting, self.is_paused, self.optimality_ratio, self._sums())

    def _sums(self) -> Sums:
        finished, moments = self.finished(), self.history.moments
        if moments:
            last = moments[-1].sums
            if last.accepted == self.requests and last.finished == finished:
                return last
        return Sums(
            self.requests,
            finished,
            self.players.since(None),
            {name: each.since(None) for name, each in self.cohorts.items()},
            None if self.seats is None else self.seats.backfills.endings.since(None),
            self.all_endings().waits_ended(),
            sum(self.distances.counts),
            self.imbalance,
            self.lobby_gaps,
            self.costs(),
        )
