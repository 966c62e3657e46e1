"""The slack: an allowance + guard × the shadow's cost − the real cost − all paths' lengths."""

import math
from typing import Final

from streaming_matcher.timers.deadlines import NEVER

_PERIOD: Final = 500  # Savings are booked in periods of this many requests. Flat.
_PERIODS_KEPT: Final = 4  # And they expire after so many periods. Flat.


class Budget:
    """Waiting changes the slack all the time, so `accrue` comes before anything else."""

    def __init__(self, guard: float, allowance: float) -> None:
        self.guard = guard
        self.slack = allowance
        self.real_waiting = 0  # whose waits are charged
        self.shadow_waiting = 0
        self.haste = 1.0  # what a second of anyone's waiting is charged
        self._allowance = allowance
        self._time = 0.0
        self._requests = 0
        self._period_began_with = allowance
        self._savings: list[float] = []

    def accrue(self, now: float) -> None:
        self.slack -= self._drain() * (now - self._time)
        self._time = now

    def runs_out_at(self) -> float:
        drain = self._drain()
        if drain <= 0:
            return NEVER
        time = self._time + max(self.slack, 0.0) / drain
        is_rounded_up = (time - self._time) * drain > self.slack and time > self._time
        return math.nextafter(time, -NEVER) if is_rounded_up else time

    def count_request(self, now: float) -> None:
        """Lets old savings expire, so that a calm week does not pay for a bad hour."""
        self.accrue(now)
        self._requests += 1
        if self._requests % _PERIOD == 0:
            self._savings.append(max(0.0, self.slack - self._period_began_with))
            del self._savings[:-_PERIODS_KEPT]
            self.slack = min(self.slack, self._allowance + sum(self._savings))
            self._period_began_with = self.slack

    def _drain(self) -> float:
        return self.haste * (self.real_waiting - self.guard * self.shadow_waiting)
