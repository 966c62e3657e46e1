"""A pool's totals at each moment of the last few minutes. Two of them give what came between."""

import math
from collections import deque
from typing import Final, NamedTuple

from streaming_matcher.monitoring.endings import Endings

LATELY: Final = 300.0  # seconds
STEP: Final = 2.0


class Sums(NamedTuple):
    """Moments share one for as long as nothing happens. Its extremes are since the last."""

    accepted: int
    finished: int
    players: Endings
    cohorts: dict[str, Endings]
    backfills: Endings | None
    priced: int  # requests, with backfills, that have ended a wait
    matches: int
    imbalance: float
    lobby_gaps: float
    costs: dict[str, float]


class Moment(NamedTuple):
    time: float
    waiting: int  # players' requests
    is_paused: bool
    optimality_ratio: float | None
    sums: Sums


class History:
    def __init__(self) -> None:
        self.moments: deque[Moment] = deque()

    def is_due(self, now: float) -> bool:
        return not self.moments or now >= self.moments[-1].time + STEP

    def add(self, moment: Moment) -> None:
        self.moments.append(moment)
        while self.moments[0].time < moment.time - LATELY:
            self.moments.popleft()

    def lately(self, end: Moment) -> list[Moment]:
        """Up to this one, with it."""
        return [each for each in self.moments if each.time >= end.time - LATELY] + [end]


def extreme_waits(moments: list[Moment], cohort: str | None = None) -> tuple[float, float]:
    """The shortest and the longest that ended between the first and the last."""
    shortest, longest, before = math.inf, 0.0, moments[0].sums
    for moment in moments:
        sums = moment.sums
        endings = sums.players if cohort is None else sums.cohorts.get(cohort)
        if sums is not before and endings is not None:
            shortest, longest = min(shortest, endings.waits.least), max(longest, endings.waits.most)
    return shortest, longest
