import math
from itertools import combinations
from random import Random

import numpy as np
import pytest

from streaming_matcher.spaces.base import BadLocation
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.metric import average_directions, shortest_paths
from tests.support.spaces import SPACES, draw_points


@pytest.mark.parametrize(
    ("kind", "a", "b", "seconds"),
    [
        ("line", 1500, 1512.5, 1.25),
        ("euclidean", [0, 0], [3, 40], 5),
        ("graph", 1, "38", 3),
        ("product", {"rating": 0, "region": 1}, {"rating": 30, "region": "1"}, 3),
    ],
)
def test_distance_is_in_seconds(kind, a, b, seconds):
    space = SPACES[kind][0]
    assert space.distance(space.parse(a), space.parse(b)) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("a", "b", "degrees"),
    [
        ((0, 179.5), (0, -179.5), 1),
        ((90, 0), (90, 120), 0),
        ((89, 0), (89, 180), 2),
        ((0, 0), (0, 180), 180),
    ],
)
def test_great_circles_cross_the_date_line_and_the_poles(a, b, degrees):
    geo = Geo(1.0)
    points = [geo.parse({"lat": lat, "lon": lon}) for lat, lon in (a, b)]
    assert geo.distance(*points) == pytest.approx(111.195 * degrees, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("kind", SPACES)
def test_triangle_inequality_and_axes(kind):
    space = SPACES[kind][0]
    for a, b, c in combinations(draw_points(kind, 15, Random(1)), 3):
        assert space.distance(a, c) <= space.distance(a, b) + space.distance(b, c) + 1e-9
        gaps = np.subtract(space.axes(a), space.axes(b))
        assert abs(gaps).max() <= space.distance(a, b) + 1e-9


@pytest.mark.parametrize("kind", SPACES)
def test_a_subspace_keeps_distances(kind):
    space, points = SPACES[kind][0], draw_points(kind, 10, Random(1))
    small, moved = space.subspace(points)
    assert [small.distance(*p) for p in combinations(moved, 2)] == [
        space.distance(*p) for p in combinations(points, 2)
    ]


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize(
    "location",
    [True, "nowhere", math.nan, 1e300, 10**400, [], [1, None], {}, {"lat": 91, "lon": 0}],
)
def test_bad_locations_are_refused(kind, location):
    with pytest.raises(BadLocation):
        SPACES[kind][0].parse(location)


def test_measurements_become_a_metric():
    measured = np.array([[7, 1, 30], [3, 0, 0], [np.nan, 0, 9]])
    assert shortest_paths(average_directions(measured)).tolist() == [
        [0, 2, 2],
        [2, 0, 0],
        [2, 0, 0],
    ]
