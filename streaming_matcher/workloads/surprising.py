"""Made-up traffic that is ordinary in kind, but whose recent past is a poor guide."""

import numpy as np
from numpy.random import Generator

from streaming_matcher.optimum.traffic import Floats, Traffic, without_cancels
from streaming_matcher.workloads.ordinary import RATINGS, draw_ratings, poisson_times

_QUIET_GAP = 60.0


def crowds(count: int, rate: float, random: Generator) -> Traffic:
    """Ten requests a minute apart, then 200 at `rate`, and so on."""
    mean_gaps = np.where(np.arange(count) % 210 <= 10, _QUIET_GAP, 1 / rate)
    return _in_order(np.cumsum(random.exponential(mean_gaps)), draw_ratings(count, random))


def rounds(count: int, rate: float, random: Generator) -> Traffic:
    """Every five minutes, the same 32 players come back at about `rate`."""
    players = 32
    number, player = np.divmod(np.arange(count), players)
    times = 300 * number + random.uniform(0, players / rate, count)
    return _in_order(times, draw_ratings(players, random)[player] + random.normal(0, 20, count))


def friends(count: int, rate: float, random: Generator) -> Traffic:
    """Four requests in five bring a friend of about their rating, a few seconds later."""
    times, ratings = poisson_times(count, rate / 1.8, random), draw_ratings(count, random)
    sociable = random.random(count) < 0.8
    later = times + random.exponential(3, count)
    alike = ratings + random.normal(0, 20, count)
    both = _in_order(np.append(times, later[sociable]), np.append(ratings, alike[sociable]))
    return both.part(0, count)


def drift(count: int, rate: float, random: Generator) -> Traffic:
    """The mean rating climbs by its own spread with every 400 requests."""
    spread = 100
    ratings = random.normal(1000 + spread * np.arange(count) / 400, spread)
    return _in_order(poisson_times(count, rate, random), ratings)


def _in_order(times: Floats, ratings: Floats) -> Traffic:
    order = np.argsort(times, kind="stable")
    return without_cancels(RATINGS, ratings[order].tolist(), times[order])
