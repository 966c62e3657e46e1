"""Learns how soon players give up. A *hazard* is those who did ÷ all the waiting that was done.

A second of waiting then costs 1 + hazard × (`cancel_penalty` − the usual value), and the policy
acts as it would in a pool that is so much quieter. Real patience runs out at some age, so the
hazard is also kept for each stage of a wait.
"""

import math
from bisect import bisect_right
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.timers.deadlines import NEVER

# The past counts half at this many cancels, or at waiting that costs twice what they would.
# By judgement: a hazard is then known to about a fifth.
_HORIZON: Final = 48
_PRIOR: Final = 0.25  # Cancel penalties of waiting. By judgement: the first cancel is no panic.
# The ages at which the stages of a wait begin. By judgement: each is a quarter later than the last.
_STAGES: Final = [0.0, *[2 * 1.25**step for step in range(36)]]
_STANDARD_ERRORS: Final = 1.5  # By judgement: by which a stage's cancels may be too many by chance.


class _Record:
    def __init__(self, cancel_penalty: float) -> None:
        self.gave_up = self.waited = 0.0
        self._most_waited = 2 * _HORIZON * cancel_penalty

    def add(self, gave_up: float, waited: float) -> None:
        self.gave_up += gave_up
        self.waited += waited
        if self.gave_up >= _HORIZON or self.waited >= self._most_waited:
            self.gave_up, self.waited = self.gave_up / 2, self.waited / 2

    def least_hazard(self) -> float:
        sure = self.gave_up - _STANDARD_ERRORS * math.sqrt(self.gave_up)
        return sure / self.waited if sure > 0 and self.waited else 0.0


class Patience:
    """Of one side, or of a pool. It counts players, so a party counts for each of its own."""

    def __init__(self, cancel_penalty: float) -> None:
        self._cancel_penalty = cancel_penalty
        self._whole = _Record(cancel_penalty)
        self._whole.add(0.0, _PRIOR * cancel_penalty)
        self._stages = [_Record(cancel_penalty) for _ in _STAGES]
        self._waiting = 0
        self._time = NEVER

    def enter(self, request: Request, now: float) -> None:
        """In a backlog, it has been waiting since it was sent. A wrong clock must count little."""
        self._accrue(now)
        self._waiting += request.size
        self._whole.add(0.0, request.size * min(now - request.timestamp, self._cancel_penalty))

    def leave(self, request: Request, now: float) -> None:
        self._accrue(now)
        self._waiting -= request.size
        start = request.waiting_since()
        first, age = request.timestamp - start, now - start  # the rest was an earlier request's
        for stage in range(_stage_at(first), min(_stage_at(age) + 1, len(_STAGES) - 1)):
            seconds = min(age, _STAGES[stage + 1]) - max(first, _STAGES[stage])
            self._stages[stage].add(0.0, request.size * seconds)

    def count_giving_up(self, request: Request, now: float) -> None:
        self._whole.add(request.size, 0.0)
        self._stages[_stage_at(now - request.waiting_since())].add(request.size, 0.0)

    def hazard(self, now: float) -> float:
        """At any age."""
        self._accrue(now)
        return self._whole.gave_up / self._whole.waited

    def hazard_of(self, request: Request, now: float) -> float:
        """More than that where, at about its age, players run out of patience."""
        stage = _stage_at(now - request.waiting_since())
        # Those who leave in the first moments have changed their minds, which no haste prevents.
        return max(self.hazard(now), self._stages[stage].least_hazard() if stage else 0.0)

    def riskier_at(self, request: Request, now: float) -> float:
        """When its hazard will next be clearly greater."""
        start, hazard = request.waiting_since(), self.hazard_of(request, now)
        for stage in range(_stage_at(now - start) + 1, len(_STAGES)):
            if self._stages[stage].least_hazard() > 1.25 * hazard:
                return math.nextafter(start + _STAGES[stage], NEVER)
        return NEVER

    def _accrue(self, now: float) -> None:
        if now > self._time:
            self._whole.add(0.0, self._waiting * (now - self._time))
        self._time = now


def _stage_at(age: float) -> int:
    return bisect_right(_STAGES, age) - 1
