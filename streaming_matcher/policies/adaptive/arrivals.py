"""Learns from recent arrivals what it is worth to keep a request waiting at each place.

A waiting request costs one second each second. It earns when a newcomer takes it: their two values
less their distance. Its value `v` is where the two balance:

    rate × sum over remembered arrivals of  share × max(0, 2v − distance)  =  1

An arrival is remembered for a number of later ones that grows with its own value, and its share is
one over that number. So crowded places have short memories and rare ones long, each with about as
many arrivals in reach. The rate is measured apart, since it changes faster than the places do.
"""

import math
from typing import Final

from streaming_matcher.policies.adaptive.rate import ArrivalRate
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER, Timed, Timers

LEAST_VALUE: Final = 0.001
_MEMORY_VALUES: Final = 90.0  # an arrival is remembered for this many times its value
_RIVALRY: Final = 1.07  # some newcomers within reach take another request instead
_MOST_IN_REACH: Final = 84
_LEAST_IN_REACH: Final = 6
_EXTRAPOLATED: Final = 32
_BLUR_VALUES: Final = 0.05  # a gap this much shorter than a value says nothing about the rate
_SHORTEST_MEMORY: Final = 32.0  # arrivals
_LONGEST_MEMORY: Final = 20_000.0  # samples, which bounds how many are held
_SAMPLES_A_SECOND: Final = 200.0  # past this rate, only some arrivals are remembered
_FIRST_SAMPLES: Final = 4000  # but all are, until there is something to go by
_LEAST_SAMPLING: Final = 1 / 32
_BUSY_BLUR: Final = 0.25  # a busy service takes in about this many seconds of arrivals at once
_SAME_RATE: Final = 0.6
_GOLDEN: Final = (math.sqrt(5) - 1) / 2


class _Sample(Timed):
    """`due` counts arrivals, not seconds."""

    __slots__ = ("lifetime", "place", "rate", "span", "stands_for", "value")

    def __init__(
        self, place: IndexedPoint, value: float, span: float, rate: float, stands_for: float
    ) -> None:
        self.due = NEVER
        self.place = IndexedPoint(self, place.point)
        self.value = value
        self.span = span  # of the arrivals behind its value, and so how far that value holds
        self.rate = rate
        self.stands_for = stands_for
        wanted = _MEMORY_VALUES * value * rate
        self.lifetime = stands_for * min(max(wanted, _SHORTEST_MEMORY), _LONGEST_MEMORY)

    def share(self, arrivals: int) -> float:
        return self.stands_for / (self.lifetime if self.lifetime < arrivals else arrivals)


class Arrivals:
    def __init__(self, model: CostModel) -> None:
        self._model = model
        self._samples = model.space.index()
        self._expiries = Timers()
        self._clock = ArrivalRate()
        self._count = 0
        self._first_time = NEVER
        self._rate = 0.0
        self._rate_expires = 0.0
        self._sampling = 1.0  # the share of arrivals that are remembered
        self.typical_value = LEAST_VALUE

    def arrive(self, place: IndexedPoint, now: float) -> float:
        """Count an arrival, and return its value."""
        if not self._count:
            self._first_time = now
        self._count += 1
        # Evenly spread, but in step with no pattern of the traffic.
        if self._count * _GOLDEN % 1 >= self._sampling:
            return self.value_at(place, now)
        self._clock.mark(self._count, now)
        stands_for = 1 / self._sampling
        value, span = self._estimate(place, now)
        self._remember(_Sample(place, value, span, self._rate, stands_for))
        return value

    def value_at(self, place: IndexedPoint, now: float) -> float:
        """In a busy pool, a remembered arrival's value does for others near it."""
        is_busy = self._sampling < 1 and now < self._rate_expires
        near = self._samples.nearest(place, 1, NEVER) if is_busy else []
        if near:
            sample: _Sample = near[0].item
            if near[0].distance <= sample.span:
                if not _SAME_RATE < sample.rate / self._rate < 1 / _SAME_RATE:
                    sample.value, sample.span = self._estimate(place, now)
                    sample.rate = self._rate
                return sample.value
        return self._estimate(place, now)[0]

    def _estimate(self, place: IndexedPoint, now: float) -> tuple[float, float]:
        """The value at a place, and how far from there it holds."""
        # A young pool cannot know that a wait longer than its own age would be in vain.
        value = min(self._model.penalty, now - self._first_time)
        if value <= LEAST_VALUE:
            return LEAST_VALUE, 0.0
        blur = max(_BLUR_VALUES * self.typical_value, _BUSY_BLUR if self._sampling < 1 else 0)
        self._rate = self._clock.estimate(self._count, now, blur)
        self._rate_expires = now + max(blur, self.typical_value)
        needed = max(_SAMPLES_A_SECOND / self._rate, _FIRST_SAMPLES / self._count)
        self._sampling = min(1, max(_LEAST_SAMPLING, needed))

        reach = 2 * value
        radius = min(reach if self._count <= _LONGEST_MEMORY else NEVER, self._model.max_distance)
        near = self._samples.nearest(place, _MOST_IN_REACH, radius)
        span, shares, earnings, count = 0.0, 0.0, _RIVALRY / self._rate, self._count
        for in_reach, neighbour in enumerate(near):
            if neighbour.distance >= reach:
                is_forgetful = min(count, _MEMORY_VALUES * self._rate * reach / 8) > _LONGEST_MEMORY
                if is_forgetful and in_reach < _LEAST_IN_REACH and len(near) >= _EXTRAPOLATED:
                    reach = min(2 * value, self._extrapolate(near[:_EXTRAPOLATED]))
                    span = near[_EXTRAPOLATED // 2].distance
                break
            sample: _Sample = neighbour.item
            share = sample.share(count)
            shares += share
            earnings += share * neighbour.distance
            if earnings < reach * shares:
                reach = earnings / shares
        else:
            if len(near) == _MOST_IN_REACH:
                self._thin_out(near)
        return max(reach / 2, LEAST_VALUE), max(span, reach)

    def _extrapolate(self, near: list[IndexedPoint]) -> float:
        """The reach in a pool so vast that memory cannot hold enough arrivals within it.

        Arrivals are taken to grow as a power of the distance, which Hill's estimator finds.
        """
        shares, logarithms, radius = 0.0, 0.0, near[-1].distance
        for neighbour in near[:-1]:
            sample: _Sample = neighbour.item
            shares += sample.share(self._count)
            logarithms += math.log(radius / max(neighbour.distance, radius / 1000))
        power = (len(near) - 1) / max(logarithms, 0.1)
        balance = _RIVALRY * (power + 1) / (self._rate * shares * radius)
        return radius * math.pow(balance, 1 / (power + 1))

    def _remember(self, sample: _Sample) -> None:
        self.typical_value += (sample.value - self.typical_value) / 8
        while (old := self._expiries.pop_due(self._count)) is not None:
            self._forget(old)
        self._samples.add(sample.place)
        self._expiries.set(sample, self._count + sample.lifetime)

    def _thin_out(self, crowd: list[IndexedPoint]) -> None:
        """More are in reach than a look-up takes, so some stand in for others from now on."""
        samples: list[_Sample] = [neighbour.item for neighbour in crowd]
        samples.sort(key=lambda sample: sample.stands_for / sample.lifetime)
        for pair in range(len(samples) // 4):
            coin = (self._count + pair) % 2
            samples[2 * pair + coin].stands_for *= 2
            self._forget(samples[2 * pair + 1 - coin])

    def _forget(self, sample: _Sample) -> None:
        self._samples.remove(sample.place)
        sample.due = NEVER
        sample.place.item = None
