"""Made-up riders and drivers, in a town 8 km square."""

import numpy as np
from numpy.random import Generator

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import bare_request
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Bools, Floats, Traffic, traffic_of
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.workloads.ordinary import poisson_times

_KM = 8.0
_TOWN = Euclidean([60.0, 60.0])
_RIDER = Terms(penalty=300.0, side="rider")
_DRIVER = Terms(penalty=300.0, side="driver")
_CHEAP_DRIVER = Terms(penalty=60.0, wait_weight=0.3, side="driver")


def even(count: int, rate: float, random: Generator) -> Traffic:
    places = random.uniform(0, _KM, (count, 2))
    return _rides(poisson_times(count, rate, random), places, random.random(count) < 0.5)


def rush(count: int, rate: float, random: Generator) -> Traffic:
    """Riders swing between 30% and 70% of the arrivals, and back."""
    share = 0.5 + 0.2 * np.sin(2 * np.pi * np.arange(count) / count)
    places = random.normal(_KM / 2, _KM / 4, (count, 2))
    return _rides(poisson_times(count, rate, random), places, random.random(count) < share)


def apart(count: int, rate: float, random: Generator) -> Traffic:
    """Riders start near the centre, and drivers come free all over the town."""
    is_rider = random.random(count) < 0.5
    near_centre = random.normal(_KM / 2, _KM / 8, (count, 2))
    places = np.where(is_rider[:, None], near_centre, random.uniform(0, _KM, (count, 2)))
    return _rides(poisson_times(count, rate, random), places, is_rider)


def weighted(count: int, rate: float, random: Generator) -> Traffic:
    """Drivers are a little more, and both their waiting and their leaving cost less."""
    places, is_rider = random.uniform(0, _KM, (count, 2)), random.random(count) < 0.45
    return _rides(poisson_times(count, rate, random), places, is_rider, _CHEAP_DRIVER)


def _rides(times: Floats, places: Floats, is_rider: Bools, driver: Terms = _DRIVER) -> Traffic:
    requests = []
    for time, place, rides in zip(times.tolist(), places.tolist(), is_rider, strict=True):
        requests.append(bare_request(_TOWN.parse(place), _RIDER if rides else driver, time))
    return traffic_of(Format(_TOWN, Terms(_RIDER.penalty), sides=(_RIDER, driver)), requests)
