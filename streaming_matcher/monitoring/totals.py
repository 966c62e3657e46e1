"""Running totals of committed work. Plain numbers, since a locked counter per event is too slow."""

from collections import deque
from typing import Any, Final, NamedTuple

import msgspec

from streaming_matcher.model.choice import Agreement
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.monitoring.choice_totals import ChoiceTally, ChoiceTotals
from streaming_matcher.monitoring.histogram import COST_BOUNDS, Histogram
from streaming_matcher.monitoring.seat_totals import SeatTotals, count_in
from streaming_matcher.pools.events import (
    MATCHED_ELSEWHERE,
    Cancelled,
    Cleared,
    Match,
    ServedGame,
    TeamMatch,
)
from streaming_matcher.pools.ledger import Booking

RECENT_OUTCOMES: Final = 1000
MOST_WISH_BYTES: Final = 4_000_000  # of those outcomes; 2,000 requests of 100 options fit
_RECENT_CLEARS: Final = 40
_LONGEST_LOCATION: Final = 2_000  # bytes of a location; a party may have five times as many
LATELY: Final = 300.0  # seconds
_HISTORY_STEP: Final = 2.0
_HISTORY_LENGTH: Final = 160

_Raw: Final[Any] = msgspec.Raw  # looked up once
_pack: Final = msgspec.msgpack.Encoder().encode


class Tally:
    """Some outcomes of one pool, added up. A backfill is a request, but its wait is no player's."""

    def __init__(self) -> None:
        self.matched = 0
        self.cleared = 0
        self.timed_out = 0  # of the cleared, those at `max_wait`
        self.cancelled = 0
        self.matched_elsewhere = 0  # of the cancelled
        self.elsewhere_cost = 0.0  # of their waits
        self.imbalance = 0.0
        self.lobby_gaps = 0.0  # the sum of each one's mean distance between two players
        self.choice_cost = 0.0
        self.role_cost = 0.0
        self.empty_cost = 0.0
        self.penalty = 0.0
        self.wait_cost = 0.0  # waits count by their weight, and once for each player
        self.cohort_waits: dict[str, Histogram] = {}  # by side, or by party size
        self.cohort_cleared: dict[str, int] = {}
        self.waits = Histogram(COST_BOUNDS)
        self.distances = Histogram(COST_BOUNDS)
        self.chosen: dict[str, ChoiceTally] = {}  # by choice
        self.seats: SeatTotals | None = None  # where they are not plain
        # Time, cost, and each request's timestamp, location, side and wishes. No ids, and no data.
        self.recent: deque[tuple[Any, ...]] = deque(maxlen=RECENT_OUTCOMES)
        # Time, wait, location, party and side.
        self.recent_clears: deque[tuple[Any, ...]] = deque(maxlen=_RECENT_CLEARS)

    def add(self, booking: Booking, format: Format) -> None:
        event, requests, cost = booking.event, booking.requests, booking.cost
        if isinstance(event, Cancelled) and event.reason == MATCHED_ELSEWHERE:
            # The other pool counts its wait. Here it would make a starved pool look quick.
            self.cancelled += 1
            self.matched_elsewhere += 1
            self.elsewhere_cost += event.cost
            return
        time, game = event.time, _game_in(booking) if format.seats.has_teams else None
        for request in requests:
            if request is game:
                self._count_backfill(booking, request)
                continue
            wait, cohort = time - request.timestamp, format.cohort_of(request)
            self.waits.observe_wait(wait, request.terms.max_wait)
            if cohort is not None:
                self.waits_of(cohort).observe_wait(wait, request.terms.max_wait)
        self.wait_cost += cost.wait
        self.imbalance += cost.imbalance
        self.penalty += cost.penalty
        if isinstance(event, Match):
            self.matched += len(requests)
            self.distances.observe(cost.distance)
            if booking.agreement is not None:
                self._count_choices(booking.agreement, cost.choice)
            if format.seats.has_teams and isinstance(event, TeamMatch):
                self._count_lobby(booking, event, format.seats, game)
        elif isinstance(event, Cleared):
            self.cleared += 1
            if event.reason == "max_wait":
                self.timed_out += 1
            if game is None:
                self._count_clear(event, format.cohort_of(requests[0]))
        else:
            self.cancelled += 1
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
        cost, empty = booking.cost, count_in(event.empty_seats)
        present = seats.players - empty - count_in(event.open_seats)
        roster = 0 if game is None else seats.players - game.size
        pairs = (present * (present - 1) - roster * (roster - 1)) // 2  # that its spread counts
        self.lobby_gaps += cost.spread * (present - 1) / pairs
        self.role_cost += cost.role
        self.empty_cost += cost.empty
        if game is None and seats.vacancies.min_players is not None:
            self.seat_totals().add_start(empty)
        if booking.cast is not None:
            self.seat_totals().add_cast(booking.cast, seats, event.time)

    def _count_backfill(self, booking: Booking, game: Request) -> None:
        backfills = self.seat_totals().backfills
        backfills.waits.observe_wait(booking.event.time - game.timestamp, game.terms.max_wait)
        backfills.add(booking.event, game.size)

    def _count_clear(self, event: Cleared, cohort: str | None) -> None:
        one = event.requests[0]
        if cohort is not None:
            self.cohort_cleared[cohort] = self.cohort_cleared.get(cohort, 0) + 1
        if is_small_location(one.location, one.party):
            self.recent_clears.append((event.time, one.wait, one.location, one.party, one.side))

    def forget_locations(self) -> None:
        """For when the pool's settings change: these may not fit the next space."""
        self.recent.clear()
        self.recent_clears.clear()

    def waits_of(self, cohort: str) -> Histogram:
        if cohort not in self.cohort_waits:
            self.cohort_waits[cohort] = Histogram(COST_BOUNDS)
        return self.cohort_waits[cohort]

    def seat_totals(self) -> SeatTotals:
        if self.seats is None:
            self.seats = SeatTotals()
        return self.seats

    def cost(self) -> float:
        prices = self.choice_cost + self.role_cost + self.empty_cost
        return self.wait_cost + self.distances.total + prices + self.penalty


def _game_in(booking: Booking) -> Request | None:
    """Its backfill. Only the event still tells, as the request has shed its game."""
    for at, shown in enumerate(booking.event.requests):
        if isinstance(shown, ServedGame):
            return booking.requests[at]
    return None


def is_small_location(location: Any, party: Any) -> bool:
    """Whether to keep or draw it. A client may have put anything beside the keys that count."""
    if party is not None and type(party) is _Raw:
        return len(party) <= 5 * _LONGEST_LOCATION
    return type(location) is not _Raw or len(location) <= _LONGEST_LOCATION


def _wish_bytes_of(outcome: tuple[Any, ...]) -> int:
    return sum([len(request[3]) for request in outcome[2]])


class Moment(NamedTuple):
    """The totals at one time."""

    time: float
    waiting: int  # this, `cleared` and the true waits leave backfills out
    finished: int  # without those that were matched elsewhere
    matched_elsewhere: int
    matches: int
    cleared: int
    imbalance: float
    lobby_gaps: float
    waited: float  # in true seconds, while `wait` is a cost
    wait: float
    distance: float
    choice: float
    role: float
    empty_seats: float
    penalty: float
    wait_counts: tuple[int, ...]
    longest_wait: float  # since the moment before
    optimality_ratio: float | None


class PoolTotals(Tally):
    def __init__(self) -> None:
        super().__init__()
        self.requests = 0
        self.unknown_fields = 0
        self.failures = 0
        self.longest_wait = 0.0  # since the last moment of its history
        self.vetoes = self.forces = 0
        self.waiting = 0
        self.backfills_waiting = 0  # of those
        self.cohort_waiting: dict[str, int] = {}
        self.optimality_ratio: float | None = None
        self.history: deque[Moment] = deque(maxlen=_HISTORY_LENGTH)
        self.choices: dict[str, ChoiceTotals] = {}
        self._wish_bytes = 0  # in `recent`

    def set_choices(self, names: list[str]) -> None:
        """One that the pool had before keeps its counts."""
        self.choices = {name: self.choices.get(name) or ChoiceTotals(LATELY) for name in names}

    def absorb(self, other: Tally, now: float) -> None:
        self.matched += other.matched
        self.cleared += other.cleared
        self.timed_out += other.timed_out
        self.cancelled += other.cancelled
        self.matched_elsewhere += other.matched_elsewhere
        self.elsewhere_cost += other.elsewhere_cost
        self.imbalance += other.imbalance
        self.lobby_gaps += other.lobby_gaps
        self.choice_cost += other.choice_cost
        self.role_cost += other.role_cost
        self.empty_cost += other.empty_cost
        self.penalty += other.penalty
        self.wait_cost += other.wait_cost
        for cohort, waits in other.cohort_waits.items():
            self.waits_of(cohort).absorb(waits)
        for cohort, count in other.cohort_cleared.items():
            self.cohort_cleared[cohort] = self.cohort_cleared.get(cohort, 0) + count
        self.waits.absorb(other.waits)
        self.distances.absorb(other.distances)
        self.recent_clears.extend(other.recent_clears)
        self.longest_wait = max(self.longest_wait, other.waits.most)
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

    def finished(self) -> int:
        return self.matched + self.cleared + self.cancelled

    def moment(self, now: float) -> Moment:
        return Moment(
            now,
            self.waiting - self.backfills_waiting,
            self.finished() - self.matched_elsewhere,
            self.matched_elsewhere,
            sum(self.distances.counts),
            self.cleared - (0 if self.seats is None else self.seats.backfills.cleared),
            self.imbalance,
            self.lobby_gaps,
            self.waits.total,
            self.wait_cost,
            self.distances.total,
            self.choice_cost,
            self.role_cost,
            self.empty_cost,
            self.penalty,
            tuple(self.waits.counts),
            self.longest_wait,
            self.optimality_ratio,
        )

    def longest_wait_since(self, time: float) -> float:
        """Among the outcomes from about then on. No percentile can be more."""
        longest, later = 0.0, self.longest_wait
        for moment in reversed(self.history):
            if moment.time + _HISTORY_STEP < time:
                return longest
            longest, later = max(longest, later), moment.longest_wait
        return max(longest, later)

    def forget_the_recent(self) -> None:
        """For when the pool leaves, or its settings change."""
        self.optimality_ratio, self.longest_wait = None, 0.0
        self.forget_locations()
        self._wish_bytes = 0
        self.history.clear()
        for choice in self.choices.values():
            choice.forget_the_recent()

    def extend_history(self, now: float) -> None:
        if not self.history or now >= self.history[-1].time + _HISTORY_STEP:
            self.history.append(self.moment(now))
            self.longest_wait = 0.0
