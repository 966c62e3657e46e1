"""The twin-free penalty beside the paper's construction, in which every request has a twin."""

import math
from bisect import bisect_right
from random import Random

import pytest
from scipy import stats

from streaming_matcher.policies.stilt_walker.walker import CELL_PENALTIES, HEAD_PENALTIES
from tests.support.policies import Walk, with_stand_in_space
from tests.support.spaces import finite, plane_distances

SPACE = finite(plane_distances(8, side=10.0))
TREE = SPACE.tree(Random(0), math.inf)


class Single:
    index, components = SPACE.index, SPACE.components

    def distance(self, a, b):
        return 0.0  # no policy looks at it, and `totals` measures for itself

    def tree(self, *_):
        return TREE


class Doubled(Single):
    """A point is (row, copy). The two copies part just above the cells."""

    def __init__(self, penalty):
        self._penalty = penalty

    def tree(self, *_):
        return self

    def leaf(self, point):
        path, weights = TREE.leaf(point[0])
        level = bisect_right(weights, CELL_PENALTIES * self._penalty) - 1
        above, within = divmod(path, 1 << level)
        parting = HEAD_PENALTIES * self._penalty
        higher = [parting + weight for weight in weights[level + 1 :]]
        return (2 * above + point[1] << level) + within, [*weights[: level + 1], parting, *higher]


def twin_free(arrivals, penalty, seed):
    walk = Walk(Single(), seed, penalty, last_chance=False)
    for time, row in arrivals:
        walk.add(row, time)
    walk.run_until(math.inf)
    return [(t, [(r.timestamp, r.point) for r in pair if r]) for t, *pair in walk.decisions]


def with_twins(arrivals, penalty, seed):
    """With no penalty of its own. A request that meets a twin is cleared."""
    walk = Walk(Doubled(penalty), seed)
    for time, row in arrivals:
        walk.add((row, 0), time)
        walk.add((row, 1), time)
    walk.run_until(math.inf)
    return [
        (t, [(r.timestamp, r.point[0]) for r in pair if r.point[1] == 0])
        for t, *pair in walk.decisions
    ]


def totals(outcomes):
    return (
        sum(len(real) == 1 for _, real in outcomes),
        sum(time - arrival for time, real in outcomes for arrival, _ in real),
        round(sum(SPACE.distance(r[0][1], r[1][1]) for _, r in outcomes if len(r) == 2), 6),
    )


@with_stand_in_space
@pytest.mark.parametrize("penalty", [0.2, 3.0, 40.0], ids=["small", "middling", "large"])
def test_clears_waits_and_distances_agree_in_distribution(penalty):
    random = Random(1)
    arrivals = sorted((random.uniform(0, 12 * penalty), random.randrange(8)) for _ in range(25))
    ours = [totals(twin_free(arrivals, penalty, seed)) for seed in range(800)]
    papers = [totals(with_twins(arrivals, penalty, seed)) for seed in range(800, 1600)]
    assert len({cleared for cleared, *_ in ours}) > 1
    for a, b in zip(zip(*ours, strict=True), zip(*papers, strict=True), strict=True):
        assert stats.ks_2samp(a, b).pvalue > 0.001
