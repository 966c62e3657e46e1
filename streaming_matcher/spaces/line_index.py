"""The index for a line: points in order, in blocks short enough to insert into."""

import math
from bisect import bisect_left, bisect_right
from typing import Final, Generic

from streaming_matcher.spaces.index import Index, P, Place

_LONGEST_BLOCK: Final = 512  # by judgement: an insert then moves a few kilobytes at most


class _Block(Generic[P]):
    __slots__ = ("places", "points")

    def __init__(self, places: list[P | None], points: list[float]) -> None:
        self.places = places
        self.points = points
        for place in places:
            if place is not None:
                place.home = self


class LineIndex(Index[P]):
    """The ends hold points at infinity, so a search needs no check for having run out."""

    def __init__(self, seconds_per_unit: float) -> None:
        self._seconds_per_unit = seconds_per_unit
        self._blocks: list[_Block[P]] = [_Block([None, None], [-math.inf, math.inf])]
        self._cuts: list[float] = []  # between each block and the next

    def position_of(self, place: Place) -> float:
        point: float = place.point
        return point

    def add(self, place: P) -> None:
        point = self.position_of(place)
        number = bisect_right(self._cuts, point)
        block = place.home = self._blocks[number]
        position = bisect_right(block.points, point)
        block.points.insert(position, point)
        block.places.insert(position, place)
        if len(block.points) > _LONGEST_BLOCK:
            half = _LONGEST_BLOCK // 2
            self._cuts.insert(number, block.points[half])
            self._blocks.insert(number + 1, _Block(block.places[half:], block.points[half:]))
            del block.points[half:], block.places[half:]

    def remove(self, place: P) -> None:
        block: _Block[P] = place.home
        point = self.position_of(place)
        position = block.places.index(place, bisect_left(block.points, point))
        del block.points[position], block.places[position]
        place.home = None
        if not block.points:
            number = self._blocks.index(block, bisect_left(self._cuts, point))
            del self._blocks[number], self._cuts[number]

    def nearest(self, probe: Place, count: int, radius: float) -> list[P]:
        point = self.position_of(probe)
        low_block = high_block = bisect_right(self._cuts, point)
        lows = highs = self._blocks[low_block]
        high = bisect_right(highs.points, point)
        low = high - 1
        found: list[P] = []
        while count:
            if low < 0:
                low_block -= 1
                lows = self._blocks[low_block]
                low = len(lows.points) - 1
            if high == len(highs.points):
                high_block += 1
                highs, high = self._blocks[high_block], 0
            below, above = point - lows.points[low], highs.points[high] - point
            distance = (below if below <= above else above) * self._seconds_per_unit
            if distance > radius or distance == math.inf:
                break
            if below <= above:
                place = lows.places[low]
                low -= 1
            else:
                place = highs.places[high]
                high += 1
            if place is not probe and place is not None:
                place.distance = distance
                found.append(place)
                count -= 1
        return found
