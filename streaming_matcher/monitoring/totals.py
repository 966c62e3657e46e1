"""Running totals of committed work. Plain numbers, since a locked counter per event is too slow."""

from bisect import bisect_left
from collections import deque
from typing import Any, Final, NamedTuple

import msgspec

from streaming_matcher.model.format import Format
from streaming_matcher.pools.events import Cleared, Match
from streaming_matcher.pools.ledger import Booking
from streaming_matcher.pools.pool import TIMER_TOLERANCE

# fmt: off
COST_BOUNDS: Final = [
    0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 1.5, 2.5, 5.0, 7.5, 10.0, 15.0, 20.0, 30.0, 45.0, 60.0,
    90.0, 120.0, 180.0, 300.0, 600.0, 1800.0, 3600.0,
]
DELAY_BOUNDS: Final = [
    0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0,
    10.0, 30.0, 60.0,
]
# fmt: on
RECENT_OUTCOMES: Final = 1000
_RECENT_CLEARS: Final = 40
_LONGEST_LOCATION: Final = 2_000  # bytes of a location; a party may have five times as many
LATELY: Final = 300.0  # seconds
_HISTORY_STEP: Final = 2.0
_HISTORY_LENGTH: Final = 160

_Raw: Final[Any] = msgspec.Raw  # looked up once


class Histogram:
    def __init__(self, bounds: list[float]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)
        self.total = 0.0
        self.most = 0.0  # of its waits

    def observe(self, value: float) -> None:
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value

    def observe_wait(self, wait: float, max_wait: float) -> None:
        """One that ended at `max_wait` counts there, though the timer fired a moment later."""
        is_at_limit = max_wait < wait <= max_wait + TIMER_TOLERANCE
        self.counts[bisect_left(self.bounds, max_wait if is_at_limit else wait)] += 1
        self.total += wait
        self.most = max(self.most, wait)

    def absorb(self, other: "Histogram") -> None:
        self.counts = [a + b for a, b in zip(self.counts, other.counts, strict=True)]
        self.total += other.total
        self.most = max(self.most, other.most)


class Tally:
    """Some outcomes of one pool, added up."""

    def __init__(self) -> None:
        self.matched = 0
        self.cleared = 0
        self.timed_out = 0  # of the cleared, those at `max_wait`
        self.cancelled = 0
        self.imbalance = 0.0
        self.penalty = 0.0
        self.wait_cost = 0.0  # waits count by their weight, and once for each player
        self.cohort_waits: dict[str, Histogram] = {}  # by side, or by party size
        self.cohort_cleared: dict[str, int] = {}
        self.waits = Histogram(COST_BOUNDS)
        self.distances = Histogram(COST_BOUNDS)
        # Time, cost, and each request's timestamp, location and side. No ids, and no data.
        self.recent: deque[tuple[Any, ...]] = deque(maxlen=RECENT_OUTCOMES)
        # Time, wait, location, party and side.
        self.recent_clears: deque[tuple[Any, ...]] = deque(maxlen=_RECENT_CLEARS)

    def add(self, booking: Booking, format: Format) -> None:
        event, requests, cost = booking.event, booking.requests, booking.cost
        time = event.time
        for request in requests:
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
        elif isinstance(event, Cleared):
            self._count_clear(event, format.cohort_of(requests[0]))
        else:
            self.cancelled += 1
            return
        if not format.seats.has_teams:
            sent: list[object] = []
            for request, shown in zip(requests, event.requests):  # noqa: B905 (strict is slow)
                location = shown.location
                if not is_small_location(location, None):
                    return
                sent.append((request.timestamp, location, request.terms.side))
            self.recent.append((time, cost.total(), sent))

    def _count_clear(self, event: Cleared, cohort: str | None) -> None:
        one = event.requests[0]
        self.cleared += 1
        if event.reason == "max_wait":
            self.timed_out += 1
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

    def cost(self) -> float:
        return self.wait_cost + self.distances.total + self.penalty

    def absorb(self, other: "Tally") -> None:
        self.matched += other.matched
        self.cleared += other.cleared
        self.timed_out += other.timed_out
        self.cancelled += other.cancelled
        self.imbalance += other.imbalance
        self.penalty += other.penalty
        self.wait_cost += other.wait_cost
        for cohort, waits in other.cohort_waits.items():
            self.waits_of(cohort).absorb(waits)
        for cohort, count in other.cohort_cleared.items():
            self.cohort_cleared[cohort] = self.cohort_cleared.get(cohort, 0) + count
        self.waits.absorb(other.waits)
        self.distances.absorb(other.distances)
        self.recent.extend(other.recent)
        self.recent_clears.extend(other.recent_clears)


def is_small_location(location: Any, party: Any) -> bool:
    """Whether to keep or draw it. A client may have put anything beside the keys that count."""
    if party is not None and type(party) is _Raw:
        return len(party) <= 5 * _LONGEST_LOCATION
    return type(location) is not _Raw or len(location) <= _LONGEST_LOCATION


class Moment(NamedTuple):
    """The totals at one time."""

    time: float
    waiting: int
    finished: int
    matches: int
    cleared: int
    imbalance: float
    waited: float  # in true seconds, while `wait` is a cost
    wait: float
    distance: float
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
        self.cohort_waiting: dict[str, int] = {}
        self.optimality_ratio: float | None = None
        self.history: deque[Moment] = deque(maxlen=_HISTORY_LENGTH)

    def absorb(self, other: Tally) -> None:
        super().absorb(other)
        self.longest_wait = max(self.longest_wait, other.waits.most)

    def finished(self) -> int:
        return self.matched + self.cleared + self.cancelled

    def moment(self, now: float) -> Moment:
        return Moment(
            now,
            self.waiting,
            self.finished(),
            sum(self.distances.counts),
            self.cleared,
            self.imbalance,
            self.waits.total,
            self.wait_cost,
            self.distances.total,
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
        self.history.clear()

    def extend_history(self, now: float) -> None:
        if not self.history or now >= self.history[-1].time + _HISTORY_STEP:
            self.history.append(self.moment(now))
            self.longest_wait = 0.0
