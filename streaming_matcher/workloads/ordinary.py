"""Made-up traffic of ordinary kinds."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from streaming_matcher.model.format import Format
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Floats, Traffic, without_cancels
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.metric import shortest_paths
from streaming_matcher.spaces.product import Product

RATINGS = Format(Line(0.1), Terms(penalty=30.0))


def steady(count: int, rate: float, random: Generator) -> Traffic:
    return without_cancels(
        RATINGS, draw_ratings(count, random).tolist(), poisson_times(count, rate, random)
    )


def daily(count: int, rate: float, random: Generator) -> Traffic:
    def cycle(times: Floats) -> Floats:
        return 10 ** -np.cos(2 * np.pi * times / (count / rate))

    return without_cancels(
        RATINGS, draw_ratings(count, random).tolist(), _shaped(count, rate, cycle, random)
    )


def bursts(count: int, rate: float, random: Generator) -> Traffic:
    def rush(times: Floats) -> Floats:
        return np.where(times % 600 < 20, 50.0, 1.0)

    return without_cancels(
        RATINGS, draw_ratings(count, random).tolist(), _shaped(count, rate, rush, random)
    )


def two_clusters(count: int, rate: float, random: Generator) -> Traffic:
    is_expert = random.random(count) < 0.05
    ratings = np.where(is_expert, random.normal(1900, 60, count), random.normal(1400, 80, count))
    return without_cancels(RATINGS, ratings.tolist(), poisson_times(count, rate, random))


def city(count: int, rate: float, random: Generator) -> Traffic:
    # A centre, two districts, an airport and the sprawl: share, km north, km east, km of spread.
    shares, north, east, spread = np.array(
        [[0.4, 0, 0, 1.5], [0.15, 5, 3, 1], [0.15, -4, 6, 2], [0.1, -12, -9, 0.3], [0.2, 0, 0, 8]]
    ).T
    area = random.choice(len(shares), count, p=shares)
    lats = 48 + random.normal(north[area], spread[area]) / 111.2
    lons = 11 + random.normal(east[area], spread[area]) / 74.4
    space = Geo(60.0)
    points = [space.parse({"lat": a, "lon": b}) for a, b in zip(lats, lons, strict=True)]
    return without_cancels(
        Format(space, Terms(penalty=300.0)), points, poisson_times(count, rate, random)
    )


def rating_region(count: int, rate: float, random: Generator) -> Traffic:
    shares = [0.4, 0.25, 0.15, 0.15, 0.05]
    seconds_apart = np.array(
        [
            [0, 8, 14, 22, 28],
            [8, 0, 7, 18, 20],
            [14, 7, 0, 11, 15],
            [22, 18, 11, 0, 12],
            [28, 20, 15, 12, 0],
        ],
        dtype=np.float64,
    )
    names = {str(row): row for row in range(len(shares))}
    space = Product({"rating": Line(0.1), "region": Finite(names, shortest_paths(seconds_apart))})
    regions = random.choice(len(shares), count, p=shares).tolist()
    points = list(zip(draw_ratings(count, random).tolist(), regions, strict=True))
    return without_cancels(
        Format(space, Terms(penalty=30.0)), points, poisson_times(count, rate, random)
    )


def draw_ratings(count: int, random: Generator) -> Floats:
    return random.normal(1500, 300, count)


def poisson_times(count: int, rate: float, random: Generator) -> Floats:
    return np.cumsum(random.exponential(1 / rate, count))


def _shaped(
    count: int, rate: float, shape: Callable[[Floats], Floats], random: Generator
) -> Floats:
    """Arrivals whose rate over time is in proportion to `shape`."""
    times = np.linspace(0, count / rate, 100_001)
    arrived = np.cumsum(shape(times))
    return np.interp(np.sort(random.uniform(0, arrived[-1], count)), arrived, times)
