"""The index for a product of a line and a few named regions: a line for each region."""

from typing import Final

from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.index import Index, P, Place
from streaming_matcher.spaces.line_index import LineIndex

MOST_REGIONS: Final = 16  # by judgement, as a search may look at each
_ROUNDING: Final = 1 + 1e-9


class _Region(LineIndex[P]):
    def __init__(self, seconds_per_unit: float, line_part: int) -> None:
        super().__init__(seconds_per_unit)
        self._line_part = line_part

    def position_of(self, place: Place) -> float:
        point: tuple[float, ...] = place.point
        return point[self._line_part]


class RegionIndex(Index[P]):
    def __init__(self, parts: list[Space], region_part: int, regions: int) -> None:
        line_part, rows = 1 - region_part, range(regions)
        self._region_part = region_part
        self._regions: list[_Region[P]] = [
            _Region(parts[line_part].seconds(1.0), line_part) for _ in rows
        ]
        self._nearest_first = [
            sorted([(parts[region_part].distance(own, other), other) for other in rows])
            for own in rows
        ]

    def add(self, place: P) -> None:
        self._regions[self._region_of(place)].add(place)

    def remove(self, place: P) -> None:
        self._regions[self._region_of(place)].remove(place)

    def nearest(self, probe: Place, count: int, radius: float) -> list[P]:
        found: list[P] = []
        for crossing, region in self._nearest_first[self._region_of(probe)]:
            if crossing > radius:
                break
            for place in self._regions[region].nearest(probe, count, radius * _ROUNDING - crossing):
                radius = _insert(found, place, place.distance + crossing, count, radius)
        return found

    def _region_of(self, place: Place) -> int:
        point: tuple[int, ...] = place.point
        return point[self._region_part]


def _insert(found: list[P], place: P, distance: float, count: int, radius: float) -> float:
    """Keeps the `count` nearest within `radius` in order. Returns how far it is worth looking."""
    if distance > radius or (distance == radius and len(found) == count):
        return radius
    if len(found) == count:
        found.pop()
    first, end = 0, len(found)
    while first < end:
        middle = (first + end) >> 1
        if found[middle].distance <= distance:
            first = middle + 1
        else:
            end = middle
    place.distance = distance
    found.insert(first, place)
    return found[-1].distance if len(found) == count else radius
