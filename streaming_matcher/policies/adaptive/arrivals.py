"""Learns from a stream of arrivals what it is worth to wait for one of them at each place."""

import math
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.estimates import Estimates
from streaming_matcher.policies.adaptive.popularity import Popularity, Prospect
from streaming_matcher.policies.adaptive.rate import ArrivalRate, Lulls
from streaming_matcher.policies.adaptive.samples import Samples
from streaming_matcher.spaces.index import Place
from streaming_matcher.timers.deadlines import NEVER

LEAST_VALUE: Final = 0.001  # Seconds, so that it can be divided by. Flat.
_TYPICAL_HORIZON: Final = 8  # Arrivals, over which the typical value is taken. Flat.
# Arrivals. A diluted stream skips its shortest windows, up to this one. Flat.
_MOST_SKIPPED_WINDOW: Final = 128


class Arrivals:
    """The rate is measured apart from the places, since it changes faster than they do."""

    def __init__(
        self,
        format: Format,
        most_value: float,
        radius: float,
        dilution: float = 1.0,
        toll_weight: float = 1.0,
    ) -> None:
        """Only one in `dilution` of the arrivals counts for a request that waits."""
        space, choices = format.space, len(format.choices)
        self.typical_value = LEAST_VALUE
        self.prospect = Prospect()  # of the request that was valued last
        self._popularity = (
            Popularity(choices, format.seats.players, toll_weight) if choices else None
        )
        self._typical_by_place = LEAST_VALUE  # with choices left out
        self.haste = 1.0  # of those who wait for them: it makes the arrivals seem as much rarer
        self._most_value = most_value
        self._dilution = dilution
        self._samples = Samples(space)
        self._estimates = Estimates(space, radius, self._samples)
        self._clock = ArrivalRate(least_window=min(dilution, _MOST_SKIPPED_WINDOW))
        self.lulls = Lulls()
        self._first_time = NEVER

    def begin(self, now: float) -> None:
        """The pool's age counts from its first request, even from one that was only restored."""
        self._first_time = min(self._first_time, now)

    def arrive(self, place: Place, request: Request, now: float) -> float:
        """Count the arrival of one of a request's members, and return their value."""
        self.begin(now)
        is_remembered = self._samples.count_arrival()
        if is_remembered:
            self._clock.mark(self._samples.count, now)
        rate = self._clock.estimate(self._samples.count, now, self._typical_by_place / self.haste)
        self.lulls.mark(now, rate)
        value = self._value(place, now, rate, is_arrival=True)
        self._typical_by_place += (value - self._typical_by_place) / _TYPICAL_HORIZON
        if is_remembered:
            self._samples.remember(place.point, value, self._typical_by_place, self._felt(rate))
        if self._popularity is not None:
            self._popularity.count_arrival(request, rate)
            value = self._with_choices(self._popularity, value, request, rate, now)
        self.typical_value += (value - self.typical_value) / _TYPICAL_HORIZON
        return value

    def value_at(self, place: Place, request: Request, now: float) -> float:
        if not self._samples.count:
            longest = math.inf if self._first_time == NEVER else self._longest(now)
            return min(max(LEAST_VALUE, longest), self._most_value)
        rate = self._clock.estimate(self._samples.count, now, self._typical_by_place / self.haste)
        value = self._value(place, now, rate, is_arrival=False)
        if self._popularity is not None:
            value = self._with_choices(self._popularity, value, request, rate, now)
        return value

    def elasticity(self) -> float:
        """Of the last value: the power of the rate by which it shrinks."""
        return self._estimates.elasticity or 1.0

    def dismantle(self) -> Iterator[None]:
        yield from self._samples.dismantle()
        yield from self._estimates.dismantle()

    def _value(self, place: Place, now: float, rate: float, is_arrival: bool) -> float:
        longest = self._longest(now)
        if longest <= LEAST_VALUE:
            return LEAST_VALUE
        value = min(self._estimates.value_at(place, self._felt(rate), is_arrival), longest)
        return max(
            LEAST_VALUE, min(value + self.haste * self.lulls.remaining(now), self._most_value)
        )

    def _with_choices(
        self, popularity: Popularity, value: float, request: Request, rate: float, now: float
    ) -> float:
        """A lull is as long for everyone, however rare their options."""
        lull = min(value, self.haste * self.lulls.remaining(now))
        wait = max(LEAST_VALUE, value - lull)
        least = min(wait, 0.5 / self._felt(rate))
        self.prospect = Prospect(wait, least, self._estimates.elasticity)
        waited = rate * (now - min(request.joined, now))
        value = popularity.value_of(request, waited, self.prospect)
        return max(LEAST_VALUE, min(min(value, self._longest(now)) + lull, self._most_value))

    def _felt(self, rate: float) -> float:
        return rate / (self._dilution * self.haste)

    def _longest(self, now: float) -> float:
        """A young pool cannot know that a wait much longer than its own age would be in vain."""
        return 2 * self.haste * (now - self._first_time)
