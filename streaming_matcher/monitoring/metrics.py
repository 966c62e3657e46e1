"""What the workers report. Only committed work is counted."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from streaming_matcher.config.settings import PoolSettings
from streaming_matcher.monitoring.totals import (
    COST_BOUNDS,
    DELAY_BOUNDS,
    Histogram,
    PoolTotals,
    Tally,
)
from streaming_matcher.pools.events import REJECTION_REASONS, Ignored, Rejected
from streaming_matcher.pools.pool import Pool

log = logging.getLogger(__name__)

_REJECTION_LOG_INTERVAL = 30.0


@dataclass
class TransactionStats:
    """What one transaction did."""

    outcomes: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    notices: list[Ignored | Rejected] = field(default_factory=list)
    pools: dict[str, tuple[int, int]] = field(default_factory=dict)  # accepted, and left waiting
    clock_skews: list[float] = field(default_factory=list)
    forwarded: int = 0
    lost_offsets: int = 0


class Metrics:
    def __init__(self, settings: Mapping[str, PoolSettings], is_ready: Callable[[], bool]) -> None:
        self.settings = settings
        self.is_ready = is_ready
        # A pool that has left the configuration still reports the requests that this cancels.
        self.pools = defaultdict(PoolTotals, {name: PoolTotals() for name in settings})
        self.owned: dict[str, Pool] = {}
        self.rejected = dict.fromkeys(REJECTION_REASONS, 0)
        self.ignored = dict.fromkeys(("duplicate", "too_late"), 0)
        self.forwarded = 0
        self.lost_offsets = 0
        self.lag: dict[int, int] = {}
        self.commits = Histogram(DELAY_BOUNDS)
        self.restores = Histogram(DELAY_BOUNDS)
        self.timer_lateness = Histogram(DELAY_BOUNDS)
        self.clock_skew = Histogram(COST_BOUNDS)
        self._next_rejection_log = 0.0

    def restored(self, partition: int, pools: dict[str, Pool], seconds: float) -> None:
        self.restores.observe(seconds)
        self.lag[partition] = 0
        self.owned |= pools

    def released(self, partition: int, pools: dict[str, Pool]) -> None:
        del self.lag[partition]
        for name in pools:
            del self.owned[name]
            totals = self.pools[name]
            totals.waiting, totals.optimality_ratio = 0, None
            totals.recent.clear()

    def committed(self, stats: TransactionStats, seconds: float) -> None:
        self.commits.observe(seconds)
        self.forwarded += stats.forwarded
        self.lost_offsets += stats.lost_offsets
        for skew in stats.clock_skews:
            self.clock_skew.observe(skew)
        pools, now = self.pools, time.monotonic()
        for name, (accepted, waiting) in stats.pools.items():
            pools[name].extend_history(now)
            pools[name].requests += accepted
            pools[name].waiting = waiting
        for name, outcomes in stats.outcomes.items():
            pools[name].absorb(outcomes)
        for event in stats.notices:
            if isinstance(event, Ignored):
                self.ignored[event.reason] += 1
            else:
                self._count_rejection(event)

    def _count_rejection(self, event: Rejected) -> None:
        self.rejected[event.reason] += 1
        if (now := time.monotonic()) >= self._next_rejection_log:
            self._next_rejection_log = now + _REJECTION_LOG_INTERVAL
            total = sum(self.rejected.values())
            log.warning("rejected a record (%d so far): %s", total, event.message)
