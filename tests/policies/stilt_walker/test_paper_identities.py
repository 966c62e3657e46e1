"""What "Online Matching: Haste makes Waste!" proves, checked on seeded runs."""

import math
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from scipy import stats

from streaming_matcher.policies.stilt_walker.stilts import BOTH
from tests.support.policies import Walk, with_stand_in_space
from tests.support.spaces import finite, plane_distances

WEIGHT = 4.0
TWO_POINTS = finite(np.array([[0, WEIGHT], [WEIGHT, 0]]))
SIGNIFICANCE = 0.001


class FixedTree:
    """A space whose tree is drawn once."""

    def __init__(self, space):
        self._tree = space.tree(Random(0), math.inf)
        self.index, self.distance, self.components = space.index, space.distance, space.components

    def tree(self, *_):
        return self._tree


@pytest.mark.parametrize("scale", [1.0, 0.25])
def test_the_wait_at_a_vertex_is_exponential(scale):
    walk = Walk(TWO_POINTS, seed=1, timer_scale=scale)
    for number in range(3000):
        walk.add(0, 1000.0 * number)
        walk.add(1, 1000.0 * number)
    waits = [time - a.timestamp for time, a, _ in walk.decisions]
    assert stats.kstest(waits, stats.expon(scale=scale * WEIGHT).cdf).pvalue > SIGNIFICANCE
    assert stats.kstest(waits, stats.expon(scale=1.2 * scale * WEIGHT).cdf).pvalue < SIGNIFICANCE


def test_a_deterministic_timer_counts_only_time_with_both_children_odd():
    walk = Walk(TWO_POINTS, seed=1, timer_scale=1, deterministic=True)
    walk.add(0, 0.0)
    leaving = walk.add(1, 10.0)
    walk.policy.remove(leaving, 13.0)
    walk.add(1, 50.0)
    walk.run_until(math.inf)
    assert [time for time, *_ in walk.decisions] == [51.0]


@pytest.mark.parametrize("scale", [1.0, 0.5])
def test_space_potential_is_time_potential_over_the_scale(scale):
    walk = Walk(finite(plane_distances(12, side=6.0)), seed=2, timer_scale=scale)
    random, policy = Random(2), walk.policy
    arrival = now = time_potential = 0.0
    for _ in range(30_000):
        step = min(arrival, policy.next_deadline())
        time_potential += (step - now) * sum(v.odd == BOTH for v in walk.walker.stilts.forks())
        now = step
        walk.run_until(now)
        if now == arrival:
            walk.add(random.randrange(12), now)
            arrival += random.expovariate(1)

    space_potential = 0.0
    for _, a, b in walk.decisions:
        (path, weights), (other, _) = walk.walker.tree.leaf(a.point), walk.walker.tree.leaf(b.point)
        space_potential += weights[(path ^ other).bit_length()]
    assert space_potential == pytest.approx(time_potential / scale, rel=0.04)


def alternations(arrivals, end, random):
    """The paper's process. Colour 1: both sides have had an odd number. Colour 2: both even."""
    times, parities = [], [0, 0]
    digests, appetite = [1, 1], random.expovariate(1 / WEIGHT)
    for (now, side), (until, _) in pairwise([*arrivals, (end, None)]):
        parities[side] ^= 1
        if parities == digests and appetite < until - now:
            times.append(now + appetite)
            digests, appetite = [1 - digests[0]] * 2, random.expovariate(1 / WEIGHT)
        elif parities == digests:
            appetite -= until - now
    return times


@with_stand_in_space
def test_matches_across_a_vertex_are_an_alternating_poisson_process():
    random, space = Random(3), FixedTree(TWO_POINTS)
    arrivals = sorted((random.uniform(0, 120), random.randrange(2)) for _ in range(40))
    real, simulated = [], []
    for seed in range(1500):
        walk = Walk(space, seed, timer_scale=1)
        for time, side in arrivals:
            walk.add(side, time)
        walk.run_until(125)
        real.append([time for time, a, b in walk.decisions if a.point != b.point])
        simulated.append(alternations(arrivals, 125, random))
    for statistic in (len, sum, lambda times: min(times, default=125)):
        samples = [[statistic(times) for times in runs] for runs in (real, simulated)]
        assert stats.ks_2samp(*samples).pvalue > SIGNIFICANCE
