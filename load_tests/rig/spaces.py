"""How far apart two locations are, in their space's own unit, for the auditor."""

import csv
import math
from collections import defaultdict
from functools import cache
from itertools import product
from pathlib import Path

_EARTH_RADIUS_KM = 6371.0088


def is_in(space, location):
    """One of the wrong type may raise instead."""
    if space["kind"] == "product":
        return all(is_in(part, location[name]) for name, part in space["parts"].items())
    return difference(space, location, location) == 0


def difference(space, here, there):
    """In any space but a product."""
    match space["kind"]:
        case "line":
            return abs(here - there)
        case "euclidean":
            return math.dist(here, there)
        case "geo":
            return _kilometres(here, there)
    return _shortest_paths(space["file"]).get((here, there), math.inf)


def _kilometres(a, b):
    lat_a, lat_b, lon = map(math.radians, (a["lat"], b["lat"], a["lon"] - b["lon"]))
    haversine = math.sin((lat_a - lat_b) / 2) ** 2
    haversine += math.cos(lat_a) * math.cos(lat_b) * math.sin(lon / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(haversine))


@cache
def _shortest_paths(file):
    """The file is CSV: a heading, and then one row for each pair, with two names and a length."""
    _, *rows = csv.reader(Path(file).read_text().splitlines())
    lengths = defaultdict(lambda: math.inf)
    for a, b, length in rows:
        lengths[a, b] = lengths[b, a] = float(length)
        lengths[a, a] = lengths[b, b] = 0
    for via, a, b in product({name for name, _ in lengths}, repeat=3):
        lengths[a, b] = min(lengths[a, b], lengths[a, via] + lengths[via, b])
    return lengths
