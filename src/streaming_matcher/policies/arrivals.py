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

from streaming_matcher.policies.base import Terms
from streaming_matcher.policies.rate import ArrivalRate
from streaming_matcher.policies.timers import NEVER, Timed, Timers
from streaming_matcher.spaces.index import Entry, Index

LEAST_VALUE: Final = 0.001
_MEMORY_VALUES: Final = 60.0  # an arrival is remembered for this many times its value
_MOST_IN_REACH: Final = 56
_BLUR_VALUES: Final = 0.05  # a gap this much shorter than a value says nothing about the rate
_SHORTEST_MEMORY: Final = 32.0  # arrivals
_LONGEST_MEMORY: Final = 20_000.0  # samples, which bounds how many are held
_SAMPLES_A_SECOND: Final = 200.0  # past this rate, only some arrivals are remembered
_LEAST_SAMPLING: Final = 1 / 16
_GOLDEN: Final = (math.sqrt(5) - 1) / 2


class _Sample(Timed):
    """`due` counts arrivals, not seconds."""

    __slots__ = ("entry", "lifetime", "stands_for")

    def __init__(self, place: Entry, lifetime: float, stands_for: float) -> None:
        self.due = NEVER
        self.entry = Entry(self, place.point, place.axes)
        self.lifetime = lifetime
        self.stands_for = stands_for


class Arrivals:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._samples = Index(terms.space)
        self._expiries = Timers()
        self._clock = ArrivalRate()
        self._count = 0
        self._first_time = NEVER
        self._rate = 0.0
        self._typical_value = LEAST_VALUE

    def value_at(self, place: Entry, now: float) -> float:
        # A young pool cannot know that a wait longer than its own age would be in vain.
        value = min(self._terms.penalty, now - self._first_time)
        if value <= LEAST_VALUE:
            return LEAST_VALUE
        self._rate = self._clock.estimate(now, _BLUR_VALUES * self._typical_value)
        near = self._samples.nearest(
            place, _MOST_IN_REACH, min(2 * value, self._terms.max_distance)
        )
        shares, earnings = 0.0, 1 / self._rate
        for entry in near:
            if entry.distance >= 2 * value:
                break
            sample: _Sample = entry.item
            share = sample.stands_for / min(sample.lifetime, self._count)
            shares += share
            earnings += share * entry.distance
            value = min(value, earnings / shares / 2)
        else:
            if len(near) == _MOST_IN_REACH:
                self._thin_out(near)
        return max(value, LEAST_VALUE)

    def count(self, now: float) -> float:
        """Count an arrival. Returns how many it should be remembered for: none, or one or more."""
        self._count += 1
        self._first_time = min(self._first_time, now)
        self._clock.count(now)
        if self._rate <= _SAMPLES_A_SECOND:
            return 1.0
        chance = max(_LEAST_SAMPLING, _SAMPLES_A_SECOND / self._rate)
        # Evenly spread, but in step with no pattern of the traffic.
        return 1 / chance if self._count * _GOLDEN % 1 < chance else 0.0

    def remember(self, place: Entry, value: float, stands_for: float) -> None:
        self._typical_value += (value - self._typical_value) / 8
        while (old := self._expiries.pop_due(self._count)) is not None:
            self._forget(old)
        wanted = _MEMORY_VALUES * value * self._rate
        lifetime = stands_for * min(max(wanted, _SHORTEST_MEMORY), _LONGEST_MEMORY)
        sample = _Sample(place, lifetime, stands_for)
        self._samples.add(sample.entry)
        self._expiries.set(sample, self._count + lifetime)

    def _thin_out(self, crowd: list[Entry]) -> None:
        """More are in reach than a look-up takes, so some stand in for others from now on."""
        samples: list[_Sample] = [entry.item for entry in crowd]
        samples.sort(key=lambda sample: sample.stands_for / sample.lifetime)
        for pair in range(len(samples) // 4):
            coin = (self._count + pair) % 2
            samples[2 * pair + coin].stands_for *= 2
            self._forget(samples[2 * pair + 1 - coin])

    def _forget(self, sample: _Sample) -> None:
        self._samples.remove(sample.entry)
        sample.due = NEVER
        sample.entry.item = None
