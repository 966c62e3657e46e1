"""Places on Earth, with great-circle distance."""

import math
from random import Random
from typing import Final

from streaming_matcher.errors import as_json
from streaming_matcher.spaces.base import BadLocation, Point, Space, Tree, parse_number
from streaming_matcher.spaces.euclidean import GridTree
from streaming_matcher.spaces.grid import DEFAULT_RESOLUTION, Grid, coordinate_limit

EARTH_RADIUS_KM: Final = 6371.0088
_RADIANS: Final = math.pi / 180


class Geo(Space):
    """A point is a 3-D vector in seconds, so the date line and the poles are nothing special."""

    def __init__(self, seconds_per_km: float, resolution: float = DEFAULT_RESOLUTION) -> None:
        self.seconds_per_unit, self.axis_count, self.has_square_axes = seconds_per_km, 3, True
        self._arguments = seconds_per_km, resolution
        self._radius = EARTH_RADIUS_KM * seconds_per_km
        self._resolution = max(resolution, self._radius / coordinate_limit(1.0, 3))

    def parse(self, location: object) -> Point:
        if not isinstance(location, dict) or "lat" not in location or "lon" not in location:
            raise BadLocation(f"location must be an object of lat and lon, not {as_json(location)}")
        lat = parse_number(location["lat"], 90, "lat") * _RADIANS
        lon = parse_number(location["lon"], 180, "lon") * _RADIANS
        ring = self._radius * math.cos(lat)
        return ring * math.cos(lon), ring * math.sin(lon), self._radius * math.sin(lat)

    def distance(self, a: Point, b: Point) -> float:
        here: tuple[float, float, float] = a
        there: tuple[float, float, float] = b
        x, y, z = here[0] - there[0], here[1] - there[1], here[2] - there[2]
        return self.distance_at(math.sqrt(x * x + y * y + z * z))

    def axes(self, point: Point) -> tuple[float, ...]:
        return tuple(point)

    def tree(self, random: Random, span: float) -> Tree:
        grid = Grid(3, self._chord(self._resolution), random, self._chord(span))
        grid.weights = [self.distance_at(chord) for chord in grid.weights]
        return GridTree(grid)

    def grain(self) -> float:
        return self._resolution

    def distance_at(self, straight: float) -> float:
        """Keeps growing past the Earth's diameter, so that tree levels stay separated."""
        diameter = 2 * self._radius
        sine = straight / diameter
        if sine < 0.005:  # within 60 km its series is as exact, and far quicker
            square = sine * sine
            return straight * (1 + square * (1 / 6 + square * (3 / 40)))
        return diameter * math.asin(sine) if sine < 1 else straight * math.pi / 2

    def _chord(self, arc: float) -> float:
        diameter = 2 * self._radius
        beyond_antipode = arc >= math.pi * self._radius
        return arc * 2 / math.pi if beyond_antipode else diameter * math.sin(arc / diameter)
