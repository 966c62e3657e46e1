"""Values change slowly in space and time, so one estimate serves its neighbourhood for a while."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Final

from streaming_matcher.policies.adaptive.memory import DEPTH, Memory
from streaming_matcher.policies.adaptive.reach import count_within, elasticity, reach_among
from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER, Timed, Timers

_MOST_TRUST: Final = 32  # uses
_SAME_VALUE: Final = 1.25  # estimates within this factor agree
_SAME_RATE: Final = 2.5  # an estimate is scaled to rates within this factor
_MOST_BETWEEN_ARRIVALS: Final = 200  # new estimates; only arrivals make them expire


class _Estimate(Timed):
    """`due`, when it is dropped, and `stale_at` count arrivals."""

    __slots__ = (
        "doubts",
        "elasticity",
        "place",
        "rate",
        "span",
        "stale_at",
        "trust",
        "uses",
        "value",
    )

    def __init__(self, point: Point, rate: float) -> None:
        self.due = NEVER
        self.place = IndexedPoint(self, point)
        self.rate = rate
        self.value = self.elasticity = self.span = self.stale_at = 0.0
        self.trust = self.uses = self.doubts = 0

    def value_at(self, rate: float) -> float:
        return self.value * math.pow(self.rate / rate, self.elasticity)

    def holds(self, count: int, rate: float) -> bool:
        """The rate is often off for a moment, so only a change that lasts counts."""
        self.doubts = 0 if 1 / _SAME_RATE < rate / self.rate < _SAME_RATE else self.doubts + 1
        return self.uses < self.trust and count < self.stale_at and self.doubts < 2


class Estimates:
    def __init__(self, space: Space, radius: float, memory: Memory) -> None:
        self._radius = radius
        self._memory = memory
        self._index = space.index()
        self._expiries = Timers()
        self._since_arrival: deque[_Estimate] = deque()

    def value_at(self, place: IndexedPoint, rate: float, is_arrival: bool) -> float:
        """Infinite where nobody within the radius is remembered."""
        near = self._index.nearest(place, 1, NEVER)
        estimate: _Estimate
        if is_arrival and self._since_arrival:
            self._since_arrival.clear()
        if near and near[0].distance <= near[0].item.span:
            estimate = near[0].item
        else:
            estimate = _Estimate(place.point, rate)
            self._add(estimate)
        if not estimate.holds(self._memory.count, rate):
            self._renew(estimate, rate)
        estimate.uses += is_arrival
        return estimate.value_at(rate)

    def dismantle(self) -> Iterator[None]:
        while (estimate := self._expiries.pop_due(NEVER)) is not None:
            self._drop(estimate)
            yield

    def _add(self, estimate: _Estimate) -> None:
        """The other side may go on asking about one that has fallen silent."""
        self._index.add(estimate.place)
        self._since_arrival.append(estimate)
        if len(self._since_arrival) > _MOST_BETWEEN_ARRIVALS:
            self._drop(self._since_arrival.popleft())

    def _drop(self, estimate: _Estimate) -> None:
        if estimate.place.item is not None:
            self._index.remove(estimate.place)
            estimate.place.item, estimate.due = None, NEVER

    def _renew(self, estimate: _Estimate, rate: float) -> None:
        """It is trusted twice as long each time that it turns out to have been right."""
        memory = self._memory
        near = memory.around(estimate.place, self._radius)
        reach = reach_among(near, memory, rate)
        value, before = reach / 2, estimate.value_at(rate)
        was_right = before / _SAME_VALUE < value < before * _SAME_VALUE
        estimate.value = (value + before) / 2 if was_right else value
        estimate.trust = min(2 * estimate.trust, _MOST_TRUST) if was_right else 2
        estimate.rate, estimate.elasticity = rate, elasticity(near, reach)
        estimate.uses = estimate.doubts = 0
        estimate.span = _span(near, value, memory, rate) if near else 0.0
        if count_within(near, reach) == DEPTH:
            memory.thin_out(near)

        # About one arrival in each value's time is within reach.
        period = min(memory.count / 2, 4 * estimate.trust * estimate.span * rate)
        estimate.stale_at = memory.count + period
        self._expiries.set(estimate, memory.count + 4 * period + DEPTH)
        while (old := self._expiries.pop_due(memory.count)) is not None:
            self._drop(old)


def _span(near: list[IndexedPoint], value: float, memory: Memory, rate: float) -> float:
    """How far an estimate holds. Where samples are sparse, it rests on a wider area."""
    wider = near[min(memory.count // DEPTH, len(near) - 1)].distance
    is_outlier = near[0].distance > wider / 2
    if memory.is_too_short_for(value, rate) and not is_outlier:
        return max(value, wider)
    return max(value, near[0].distance)
