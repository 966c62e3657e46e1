import math
from collections import defaultdict
from itertools import combinations, pairwise
from random import Random
from statistics import fmean

import numpy as np
import pytest

from streaming_matcher.spaces.frt import FrtTree
from streaming_matcher.spaces.line import Line
from tests.support.spaces import SPACES, draw_points, plane_distances, ring_distances


def tree_distance(tree, a, b):
    (path, weights), (other_path, other_weights) = tree.leaf(a), tree.leaf(b)
    level = (path ^ other_path).bit_length()
    assert weights[level] == other_weights[level]
    return weights[level]


def vertices(tree, count):
    """The paths of each vertex's children, by level and path. Padding below a leaf is left out."""
    children = defaultdict(set)
    for row in range(count):
        path, weights = tree.leaf(row)
        for level in range(1, len(weights)):
            if weights[level]:
                children[level, path >> level].add(path >> level - 1)
    return children


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize("span", [7.0, 60.0, math.inf])
def test_tree_distance_dominates(kind, span):
    space, random = SPACES[kind][0], Random(1)
    for _ in range(5):
        tree = space.tree(random, span)
        for a, b in combinations(draw_points(kind, 40, random), 2):
            assert tree_distance(tree, a, b) >= space.distance(a, b)


@pytest.mark.parametrize("kind", SPACES)
def test_weights_grow_toward_the_root_from_a_negligible_leaf(kind):
    space, random = SPACES[kind][0], Random(2)
    tree = space.tree(random, 60.0)
    for point in draw_points(kind, 20, random):
        weights = tree.leaf(point)[1]
        assert weights[0] <= space.grain()
        assert all(high > low or high == weights[0] for low, high in pairwise(weights))


@pytest.mark.parametrize("distances", [plane_distances(150), ring_distances(64)])
def test_a_finite_tree_is_full_binary_and_separated(distances):
    count = len(distances)
    tree = FrtTree(distances, Random(3))
    children = vertices(tree, count)
    assert len(children) == count - 1
    assert all(len(pair) == 2 for pair in children.values())
    assert tree.separation >= 1 + 0.5 / (math.log2(count) + 2)
    for row in range(count):
        for low, high in pairwise(tree.leaf(row)[1]):
            assert high >= tree.separation * low


def exponential_line(count):
    places = 2.0 ** np.arange(count)
    return abs(places[:, None] - places)


@pytest.mark.parametrize(
    "distances", [1 - np.eye(500), plane_distances(500), ring_distances(512), exponential_line(40)]
)
def test_height_is_logarithmic(distances):
    aspect = distances.max() / distances[distances > 0].min()
    for seed in range(3):
        height = len(FrtTree(distances, Random(seed)).leaf(0)[1]) - 1
        assert height <= 2 * (math.log2(aspect) + math.log2(len(distances)))


def test_points_at_distance_zero_share_a_leaf():
    tree = FrtTree(np.array([[0.0, 0, 5], [0, 0, 5], [5, 5, 0]]), Random(1))
    assert tree.leaf(0)[0] == tree.leaf(1)[0] != tree.leaf(2)[0]


@pytest.mark.slow
def test_mean_stretch_of_neighbours_grows_like_log_n():
    def stretch(count):
        distances = ring_distances(count)
        trees = [FrtTree(distances, Random(seed)) for seed in range(8)]
        return fmean(tree_distance(t, row, row - 1) for t in trees for row in range(count))

    per_doubling = [stretch(count) / math.log2(count) for count in (16, 64, 256, 1024)]
    assert max(per_doubling) < 1.6 * min(per_doubling) < 4


def test_no_place_on_a_line_is_always_a_border():
    random = Random(4)
    for place in (0.0, 1024.0, 1500.0):
        trees = [Line(1.0).tree(random, 60.0) for _ in range(300)]
        parted = [tree_distance(tree, place - 0.5, place + 0.5) > 60 for tree in trees]
        assert fmean(parted) < 0.05
