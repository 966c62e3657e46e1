"""What the workers report. Only committed work is counted."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.errors import quoted
from streaming_matcher.model.format import BACKFILL, Format
from streaming_matcher.model.request import Request
from streaming_matcher.monitoring.complaints import BAD_TIMESTAMP, BUG, DUPLICATE, LOST, Complaints
from streaming_matcher.monitoring.health import Health, Reloads
from streaming_matcher.monitoring.histogram import COST_BOUNDS, DELAY_BOUNDS, Histogram
from streaming_matcher.monitoring.totals import PoolTotals, Tally
from streaming_matcher.pools.events import REJECTION_REASONS, Ignored, Rejected
from streaming_matcher.pools.pool import Pool

log = logging.getLogger(__name__)

_LOG_INTERVAL = 30.0  # for each thing that clients can get wrong
_BAD_TIMESTAMPS = {
    "impossible": "the time %.3f, which is before 2001; its wait counts from when it was sent",
    "behind": "a time %.0f s before it reached Kafka, which counts as waiting; check its clock",
    "ahead": "a time %.0f s in the future, which counts as now; check its clock and this host's",
}


@dataclass
class TransactionStats:
    """What one transaction did."""

    outcomes: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    notices: list[Ignored | Rejected] = field(default_factory=list)
    pools: dict[str, tuple[int, int]] = field(default_factory=dict)  # accepted, and left waiting
    cohorts: dict[str, dict[str, int]] = field(default_factory=dict)  # waiting, by side or size
    interventions: dict[str, tuple[int, int]] = field(default_factory=dict)  # vetoes and forces
    owned: dict[str, Pool] = field(default_factory=dict)
    retired: list[Pool] = field(default_factory=list)  # replaced or removed
    failures: list[str] = field(default_factory=list)  # of pools, by a bug
    ends_a_rewrite: bool = False  # of the whole changelog
    byte_count: int = 0  # roughly
    clock_skews: list[float] = field(default_factory=list)
    forwarded: int = 0
    lost_offsets: int = 0
    bad_timestamps: list[tuple[str, str, str, float]] = field(default_factory=list)
    unknown_fields: Counter[str] = field(default_factory=Counter)  # by pool

    def note_bad_timestamp(self, kind: str, request: Request, seconds: float) -> None:
        self.bad_timestamps.append((kind, request.pool, request.id, seconds))


class Metrics:
    def __init__(
        self,
        settings: Mapping[str, PoolSettings],
        is_ready: Callable[[], bool],
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.settings: Mapping[str, PoolSettings] = {}
        self.is_ready = is_ready
        self.clock = clock
        self.health = Health()
        self.pools: dict[str, PoolTotals] = {}
        self.owned: dict[str, Pool] = {}
        self.formats: dict[str, Format] = {}  # of the owned pools, which `recent` outcomes fit
        self.reloads = Reloads()
        self.rejected = dict.fromkeys(REJECTION_REASONS, 0)
        # A bad record counts where it is read, which need not be where its pool runs.
        self.rejected_by_pool: dict[str, Counter[str]] = {}
        self.complaints: dict[str | None, Complaints] = {None: Complaints()}  # None: no known pool
        self.ignored = dict.fromkeys(("duplicate", "too_late"), 0)
        self.forwarded = 0
        self.lost_offsets = 0
        self.skipped_offsets = 0
        self.bad_timestamps = dict.fromkeys(_BAD_TIMESTAMPS, 0)
        self.clock_steps = 0
        self.memory = (0, 0)  # the bytes that the pools hold, and `max_memory`
        self.repairs = dict.fromkeys(("commit", "abort"), 0)
        self.stopped: set[int] = set()  # partitions that wait for an operator
        self.lag: dict[int, int] = {}
        self.commits = Histogram(DELAY_BOUNDS)
        self.restores = Histogram(DELAY_BOUNDS)
        self.timer_lateness = Histogram(DELAY_BOUNDS)
        self.clock_skew = Histogram(COST_BOUNDS)
        self._owned_by: dict[int, dict[str, Pool]] = {}  # by partition
        self._next_log: dict[str, float] = {}
        self.configure(settings)

    def configure(self, settings: Mapping[str, PoolSettings]) -> None:
        """The series of a pool end when it is removed, as do those of a side, choice or role."""
        before, self.settings = self.settings, settings
        for name in before.keys() - settings.keys():
            del self.pools[name], self.rejected_by_pool[name], self.complaints[name]
        for name, pool in settings.items():
            if name not in before:
                self.pools[name] = PoolTotals(self.clock())
                self.rejected_by_pool[name], self.complaints[name] = Counter(), Complaints()
            elif _cohorts(before[name]) != _cohorts(pool):
                totals = self.pools[name]
                totals.cohorts, totals.cohort_waiting = {}, {}
                totals.forget_the_recent()
            for side in pool.sides or ():  # or a rate would miss its first outcomes
                self.pools[name].cohort(side)
            self.pools[name].is_paused = pool.paused
            self.pools[name].set_choices(list(pool.choices or ()))
            if pool.roles or self.pools[name].seats is not None:
                self.pools[name].seat_totals().set_roles(list(pool.roles or ()))

    def mark_time(self) -> None:
        """Moves the recent figures on, also those of a pool that commits nothing."""
        now = self.clock()
        for name, totals in self.pools.items():
            if name in self.owned:
                totals.extend_history(now)
        for complaints in self.complaints.values():
            complaints.lately(now)

    def restored(self, partition: int, seconds: float) -> None:
        self.restores.observe(seconds)
        self.lag[partition] = 0

    def released(self, partition: int) -> None:
        self.lag.pop(partition, None)
        self._own(partition, {})

    def committed(self, partition: int, stats: TransactionStats, seconds: float) -> None:
        self._own(partition, stats.owned)
        self.commits.observe(seconds)
        self.forwarded += stats.forwarded
        if stats.lost_offsets:
            self.lost_offsets += stats.lost_offsets
            self._complain(None, LOST, f"{self.lost_offsets:,} offsets so far")
        for skew in stats.clock_skews:
            self.clock_skew.observe(skew)
        for bad in stats.bad_timestamps:
            self._count_bad_timestamp(*bad)
        now = self.clock()
        for name in stats.failures:
            self._complain(name, BUG, "")
        for name, (accepted, waiting) in stats.pools.items():
            if (totals := self.pools.get(name)) is None:
                continue
            totals.extend_history(now)
            totals.requests += accepted
            totals.waiting, totals.cohort_waiting = waiting, stats.cohorts[name]
            has_games = stats.owned[name].format.seats.has_backfill  # a side may have that name
            totals.backfills_waiting = totals.cohort_waiting.pop(BACKFILL, 0) if has_games else 0
            totals.vetoes += stats.interventions[name][0]
            totals.forces += stats.interventions[name][1]
            totals.unknown_fields += stats.unknown_fields[name]
            totals.failures += stats.failures.count(name)
            if name in stats.outcomes:
                totals.absorb(stats.outcomes[name], now)
        for event in stats.notices:
            if isinstance(event, Ignored):
                self.ignored[event.reason] += 1
                if event.reason == DUPLICATE:
                    self._complain(event.pool, DUPLICATE, "")
            else:
                self._count_rejection(event)

    def _own(self, partition: int, pools: dict[str, Pool]) -> None:
        """Notes which pools the partition runs now, in place of those that it ran."""
        before = self._owned_by.get(partition, {})
        if pools == before:
            return
        for name in [name for name, pool in before.items() if pools.get(name) is not pool]:
            if self.owned.get(name) is not before[name]:  # it has moved to one that reported first
                continue
            del self.owned[name], self.formats[name]
            if totals := self.pools.get(name):
                totals.forget_the_recent()
                totals.waiting, totals.backfills_waiting, totals.cohort_waiting = 0, 0, {}
        self._owned_by[partition] = pools
        self.owned |= pools
        self.formats |= {name: pool.format for name, pool in pools.items()}

    def _count_rejection(self, event: Rejected) -> None:
        self.rejected[event.reason] += 1
        if event.pool in self.rejected_by_pool:
            self.rejected_by_pool[event.pool][event.reason] += 1
        self._complain(event.pool, event.reason, event.message)
        if self._is_time_to_log("rejected"):
            total = sum(self.rejected.values())
            log.warning("rejected a record (%d so far): %s", total, event.message)

    def _count_bad_timestamp(self, kind: str, pool: str, id: str, seconds: float) -> None:
        self.bad_timestamps[kind] += 1
        self._complain(pool, BAD_TIMESTAMP, _BAD_TIMESTAMPS[kind] % seconds)
        if self._is_time_to_log(kind):
            message = (
                f"bad timestamp (%d so far): request %s of pool %s has {_BAD_TIMESTAMPS[kind]}"
            )
            log.warning(message, self.bad_timestamps[kind], quoted(id), quoted(pool), seconds)

    def _complain(self, pool: str | None, kind: str, message: str) -> None:
        self.complaints[pool if pool in self.pools else None].note(kind, message, self.clock())

    def _is_time_to_log(self, subject: str) -> bool:
        now = time.monotonic()
        if now < self._next_log.get(subject, 0.0):
            return False
        self._next_log[subject] = now + _LOG_INTERVAL
        return True


def _cohorts(pool: PoolSettings) -> object:
    return set(pool.sides or ()), pool.shape()
