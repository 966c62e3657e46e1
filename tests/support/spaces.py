"""One space of each kind, with a way to draw its locations."""

import numpy as np

from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.metric import shortest_paths
from streaming_matcher.spaces.product import Product


def finite(distances):
    return Finite({str(row): row for row in range(len(distances))}, distances)


def plane_distances(count, seed=0, side=40.0):
    points = np.random.default_rng(seed).uniform(0, side, (count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def ring_distances(count):
    direct = np.full((count, count), np.nan)
    rows = np.arange(count)
    direct[rows, rows - 1] = direct[rows - 1, rows] = 1
    return shortest_paths(direct)


def _place(random):
    """Often near a pole or the date line."""
    lat = random.choice([random.uniform(-90, 90), random.uniform(89, 90)])
    return {"lat": lat, "lon": random.choice([random.uniform(-180, 180), 180, -179.9])}


SPACES = {
    "line": (Line(0.1), lambda r: r.choice([r.gauss(0, 200), r.randrange(-3, 3)])),
    "euclidean": (Euclidean([1.0, 0.1]), lambda r: [r.uniform(-20, 20), r.randrange(200)]),
    "geo": (Geo(0.003), _place),
    "matrix": (finite(plane_distances(23)), lambda r: str(r.randrange(23))),
    "graph": (finite(ring_distances(40)), lambda r: r.randrange(40)),
    "product": (
        Product({"rating": Line(0.1), "region": finite(plane_distances(5, side=15.0))}),
        lambda r: {"rating": r.gauss(1500, 100), "region": r.randrange(5)},
    ),
}


def draw_points(kind, count, random):
    space, draw = SPACES[kind]
    return [space.parse(draw(random)) for _ in range(count)]
