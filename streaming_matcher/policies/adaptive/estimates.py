"""Values change slowly in space and time, so one estimate serves its neighbourhood for a while."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Final

from streaming_matcher.policies.adaptive.reach import count_within, elasticity, reach_among
from streaming_matcher.policies.adaptive.samples import DEPTH, Sample, Samples
from streaming_matcher.spaces.base import Point, Space
from streaming_matcher.spaces.index import Index, Place
from streaming_matcher.timers.deadlines import NEVER, Timers

_MOST_TRUST: Final = 32  # Uses, before an estimate is made again. Flat.
_SAME_VALUE: Final = 1.25  # Estimates within this factor agree. Flat.
_SAME_RATE: Final = 2.5  # An estimate is scaled to rates within this factor. Tuned.
_MOST_BETWEEN_ARRIVALS: Final = 200  # New estimates; only arrivals make them expire. Flat.


class _Estimate(Place):
    """`due`, when it is dropped, and `stale_at` count arrivals."""

    __slots__ = (
        "doubts",
        "elasticity",
        "rate",
        "span",
        "stale_at",
        "trust",
        "uses",
        "value",
    )

    def __init__(self, point: Point, rate: float) -> None:
        super().__init__(point)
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
    def __init__(self, space: Space, radius: float, samples: Samples) -> None:
        self.elasticity = 0.0  # of the last value that it gave
        self._radius = radius
        self._samples = samples
        self._index: Index[_Estimate] = space.index()
        self._expiries: Timers[_Estimate] = Timers()
        self._since_arrival: deque[_Estimate] = deque()

    def value_at(self, place: Place, rate: float, is_arrival: bool) -> float:
        """Infinite where nobody within the radius is remembered."""
        near = self._index.nearest(place, 1, math.inf)
        if is_arrival and self._since_arrival:
            self._since_arrival.clear()
        if near and near[0].distance <= near[0].span:
            estimate = near[0]
        else:
            estimate = _Estimate(place.point, rate)
            self._add(estimate)
        if not estimate.holds(self._samples.count, rate):
            self._renew(estimate, rate)
        estimate.uses += is_arrival
        self.elasticity = estimate.elasticity
        return estimate.value_at(rate)

    def dismantle(self) -> Iterator[None]:
        while (estimate := self._expiries.pop_due(math.inf)) is not None:
            self._drop(estimate)
            yield

    def _add(self, estimate: _Estimate) -> None:
        """The other side may go on asking about one that has fallen silent."""
        self._index.add(estimate)
        self._since_arrival.append(estimate)
        if len(self._since_arrival) > _MOST_BETWEEN_ARRIVALS:
            self._drop(self._since_arrival.popleft())

    def _drop(self, estimate: _Estimate) -> None:
        if estimate.home is not None:
            self._index.remove(estimate)
            estimate.due = NEVER

    def _renew(self, estimate: _Estimate, rate: float) -> None:
        """It is trusted twice as long each time that it turns out to have been right."""
        samples = self._samples
        near = samples.around(estimate, self._radius)
        reach = reach_among(near, samples, rate)
        value, before = reach / 2, estimate.value_at(rate)
        was_right = before / _SAME_VALUE < value < before * _SAME_VALUE
        estimate.value = (value + before) / 2 if was_right else value
        estimate.trust = min(2 * estimate.trust, _MOST_TRUST) if was_right else 2
        estimate.rate, estimate.elasticity = rate, elasticity(near, reach)
        estimate.uses = estimate.doubts = 0
        estimate.span = _span(near, value, samples, rate) if near else 0.0
        if count_within(near, reach) == DEPTH:
            samples.thin_out(near)

        # About one arrival in each value's time is within reach.
        period = min(samples.count / 2, 4 * estimate.trust * estimate.span * rate)
        estimate.stale_at = samples.count + period
        self._expiries.set(estimate, samples.count + 4 * period + DEPTH)
        while (old := self._expiries.pop_due(samples.count)) is not None:
            self._drop(old)


def _span(near: list[Sample], value: float, samples: Samples, rate: float) -> float:
    """How far an estimate holds. Where samples are sparse, it rests on a wider area."""
    wider = near[min(samples.count // DEPTH, len(near) - 1)].distance
    is_outlier = near[0].distance > wider / 2
    if samples.is_too_short_for(value, rate) and not is_outlier:
        return max(value, wider)
    return max(value, near[0].distance)
