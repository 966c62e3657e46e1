"""Learns from a stream of arrivals what it is worth to wait for one of them at each place."""

from typing import Final

from streaming_matcher.policies.adaptive.estimates import Estimates
from streaming_matcher.policies.adaptive.memory import Memory
from streaming_matcher.policies.adaptive.rate import ArrivalRate, Lulls
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER

LEAST_VALUE: Final = 0.001


class Arrivals:
    """The rate is measured apart from the places, since it changes faster than they do."""

    def __init__(self, model: CostModel) -> None:
        self.typical_value = LEAST_VALUE
        self._penalty = model.penalty
        self._memory = Memory(model.space)
        self._estimates = Estimates(model, self._memory)
        self._clock = ArrivalRate()
        self._lulls = Lulls()
        self._first_time = NEVER

    def arrive(self, place: IndexedPoint, now: float) -> float:
        """Count an arrival, and return its value."""
        self._first_time = min(self._first_time, now)
        is_remembered = self._memory.count_arrival()
        if is_remembered:
            self._clock.mark(self._memory.count, now)
        rate = self._clock.estimate(self._memory.count, now, self.typical_value)
        self._lulls.mark(now, rate)
        value = self._value(place, now, rate, is_arrival=True)
        self.typical_value += (value - self.typical_value) / 8
        if is_remembered:
            self._memory.remember(place.point, value, self.typical_value, rate)
        return value

    def value_at(self, place: IndexedPoint, now: float) -> float:
        rate = self._clock.estimate(self._memory.count, now, self.typical_value)
        return self._value(place, now, rate, is_arrival=False)

    def _value(self, place: IndexedPoint, now: float, rate: float, is_arrival: bool) -> float:
        # A young pool cannot know that a wait much longer than its own age would be in vain.
        longest = 2 * (now - self._first_time)
        if longest <= LEAST_VALUE:
            return LEAST_VALUE
        value = min(self._estimates.value_at(place, rate, is_arrival), longest)
        return max(LEAST_VALUE, min(value + self._lulls.remaining(now), self._penalty))
