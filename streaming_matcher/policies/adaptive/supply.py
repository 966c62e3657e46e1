"""What one of two sides has lately brought, over the time that a penalty is worth."""

import math
from collections import deque
from typing import Final

from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.timers.deadlines import NEVER

_LONGEST_HORIZON: Final = 86_400.0  # Seconds. By judgement: a day holds every tide.
_PLACES: Final = 48  # Of its last arrivals. By judgement: enough for a rough share.
_COUNTED: Final = 1000  # Arrivals of both sides, over which a surplus is judged. By judgement.
# Standard errors that chance explains. By judgement: even sides then seldom seem uneven.
_CHANCE_IN_ARRIVALS: Final = 3.0
_CHANCE_IN_CLEARS: Final = 1.5  # By judgement: half, as only the top of a swing is cleared.
# Arrivals in a row that count. By judgement: any more say that the other side is late, not scarce.
_LONGEST_RUN: Final = 8


class Supply:
    """Whether a queue pays depends on the long run, so it looks through bursts and outages."""

    def __init__(self, space: Space, horizon: float) -> None:
        self._space = space
        self._horizon = min(horizon, _LONGEST_HORIZON)
        self._arrivals = self._seconds = 0.0
        self._time = NEVER
        self._places: deque[Point] = deque(maxlen=_PLACES)
        self._own = self._others = self._cleared = 0.0
        self._run = 0  # of its own arrivals if positive, and of the other side's if negative

    def count_arrival(self, point: Point, is_own: bool, now: float) -> None:
        self._arrivals, self._seconds = self._faded(now)
        self._time = now
        if is_own:
            self._arrivals += 1
            self._places.append(point)
        self._run = max(self._run, 0) + 1 if is_own else min(self._run, 0) - 1
        if abs(self._run) <= _LONGEST_RUN:
            kept = 1 - 1 / _COUNTED
            self._own = kept * self._own + is_own
            self._others = kept * self._others + (not is_own)
            self._cleared *= kept

    def count_clear(self) -> None:
        self._cleared = min(self._cleared + 1, _COUNTED)

    def rate(self, now: float) -> float:
        """Arrivals a second. 0 while there is nothing to go by."""
        arrivals, seconds = self._faded(now)
        return arrivals / seconds if seconds else 0.0

    def share_near(self, point: Point, reach: float) -> float:
        """Of its arrivals, where one at the point counts 1 and one at `reach` nothing. Never 0."""
        near = 0.5
        for place in self._places:
            near += max(0.0, 1 - self._space.distance(point, place) / reach)
        return near / (len(self._places) + 0.5)

    def surplus(self) -> float:
        """The share of it that surely has no partner. A surplus in some places shows in clears."""
        chance = math.sqrt(self._own + self._others)
        in_arrivals = self._own - self._others - _CHANCE_IN_ARRIVALS * chance
        excess = max(in_arrivals, self._cleared - _CHANCE_IN_CLEARS * chance)
        return max(0.0, min(excess / max(self._own, 1.0), 1.0))

    def _faded(self, now: float) -> tuple[float, float]:
        kept = math.exp(min(self._time - now, 0.0) / self._horizon)
        return kept * self._arrivals, kept * self._seconds + (1 - kept) * self._horizon
