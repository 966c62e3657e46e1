"""The index for a line: points in order, in blocks short enough to insert into."""

import math
from typing import Any, Final, final

from librt.vecs import pop, vec
from mypy_extensions import i64

from streaming_matcher.spaces.index import Index, P, Place
from streaming_matcher.spaces.sorted_numbers import count_up_to, inserted

_LONGEST_BLOCK: Final = 48  # by judgement: its points then lie in a few lines of the cache


@final
class _Block:
    __slots__ = ("places", "points")

    def __init__(self, places: list[Any], points: vec[float]) -> None:
        self.places = places
        self.points = points


class LineIndex(Index[P]):
    """The ends hold points at infinity, so a search needs no check for having run out."""

    def __init__(self, seconds_per_unit: float) -> None:
        self._seconds_per_unit = seconds_per_unit
        self._blocks = [_Block([None, None], vec[float]([-math.inf, math.inf]))]
        self._cuts = vec[float]()  # between each block and the next

    def position_of(self, place: Place) -> float:
        point: float = place.point
        return point

    def add(self, place: P) -> None:
        point = self.position_of(place)
        number = count_up_to(self._cuts, point)
        block = place.home = self._blocks[number]
        at = count_up_to(block.points, point)
        block.points = inserted(block.points, at, point)
        block.places.insert(at, place)
        if len(block.points) > _LONGEST_BLOCK:
            self._split(number)

    def remove(self, place: P) -> None:
        block: _Block = place.home
        point, places = self.position_of(place), block.places
        at = count_up_to(block.points, point) - 1
        while places[at] is not place:
            at -= 1
        places.pop(at)
        block.points, place.home = pop(block.points, at)[0], None
        if not places:
            number = count_up_to(self._cuts, math.nextafter(point, -math.inf))
            number = self._blocks.index(block, number)
            del self._blocks[number]
            self._cuts = pop(self._cuts, number)[0]

    def nearest(self, probe: Place, count: int, radius: float) -> list[P]:
        point = self.position_of(probe)
        low_block = high_block = count_up_to(self._cuts, point)
        lows = highs = self._blocks[low_block]
        high = count_up_to(highs.points, point)
        low = high - 1
        found: list[P] = []
        wanted: i64 = count
        while wanted:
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
            place: P
            if below <= above:
                place = lows.places[low]
                low -= 1
            else:
                place = highs.places[high]
                high += 1
            if place is not probe:
                place.distance = distance
                found.append(place)
                wanted -= 1
        return found

    def _split(self, number: i64) -> None:
        block, half = self._blocks[number], _LONGEST_BLOCK // 2
        upper = _Block(block.places[half:], block.points[half:])
        block.places, block.points = block.places[:half], block.points[:half]
        self._cuts = inserted(self._cuts, number, upper.points[0])
        self._blocks.insert(number + 1, upper)
        for each in upper.places:
            place: Place | None = each
            if place is not None:
                place.home = upper
