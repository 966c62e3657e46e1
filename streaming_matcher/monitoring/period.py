"""What happened in a pool between the first and the last of some moments."""

import math
from bisect import bisect_left
from itertools import pairwise
from operator import attrgetter
from typing import Literal

from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.history import Moment, extreme_waits


class Period:
    def __init__(self, moments: list[Moment]) -> None:
        start, end = moments[0].sums, moments[-1].sums
        self.seconds = moments[-1].time - moments[0].time
        self.accepted = end.accepted - start.accepted
        self.players = end.players.since(start.players)
        self.cohorts = {
            name: each.since(start.cohorts.get(name)) for name, each in end.cohorts.items()
        }
        self.backfills = end.backfills.since(start.backfills) if end.backfills else None
        self.priced = end.priced - start.priced
        self.matches = end.matches - start.matches
        self.imbalance = end.imbalance - start.imbalance
        self.lobby_gaps = end.lobby_gaps - start.lobby_gaps
        self.costs = {part: cost - start.costs[part] for part, cost in end.costs.items()}
        self._moments = moments

    def last(self, seconds: float) -> "Period":
        start = self._moments[-1].time - seconds
        return Period(self._moments[bisect_left(self._moments, start, key=attrgetter("time")) :])

    def since_the_last(self, of: Literal["accepted", "matches"]) -> float:
        """The seconds since the last accepted request or match, or infinity if it had none."""
        count_at, end = attrgetter(f"sums.{of}"), self._moments[-1]
        first = bisect_left(self._moments, count_at(end), key=count_at)
        return end.time - self._moments[first].time if first else math.inf

    def since_a_pause(self) -> float:
        """The seconds since the pool was last paused, or infinity if it was not."""
        last = next((each.time for each in reversed(self._moments) if each.is_paused), -math.inf)
        return self._moments[-1].time - last

    def seconds_waited(self) -> float:
        """By all requests together, roughly."""
        return sum(b.waiting * (b.time - a.time) for a, b in pairwise(self._moments))

    def endings_of(self, cohort: str | None) -> Endings:
        """Those of one side or one size of party. With None, those of all players."""
        return self.players if cohort is None else self.cohorts.get(cohort) or Endings()

    def percentiles(self, cohort: str | None = None) -> tuple[float | None, float | None]:
        """The median wait, and that which 95% are within."""
        waits = self.endings_of(cohort).waits
        if any(waits.counts):
            waits.least, waits.most = extreme_waits(self._moments, cohort)
        return waits.percentile(50), waits.percentile(95)
