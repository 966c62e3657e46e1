"""The index for a line: entries in order, in blocks short enough to insert into."""

import math
from bisect import bisect_left, bisect_right
from typing import Final

from streaming_matcher.spaces.index import Entry, Index

_LONGEST_BLOCK: Final = 512


class _Block:
    __slots__ = ("entries", "points")

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.points: list[float] = [entry.point for entry in entries]
        for entry in entries:
            entry.home = self


class LineIndex(Index):
    """The ends hold entries at infinity, so a search needs no check for having run out."""

    def __init__(self, seconds_per_unit: float) -> None:
        self._seconds_per_unit = seconds_per_unit
        self._blocks = [_Block([Entry(None, -math.inf), Entry(None, math.inf)])]
        self._cuts: list[float] = []  # between each block and the next

    def add(self, entry: Entry) -> None:
        point: float = entry.point
        number = bisect_right(self._cuts, point)
        block = entry.home = self._blocks[number]
        position = bisect_right(block.points, point)
        block.points.insert(position, point)
        block.entries.insert(position, entry)
        if len(block.points) > _LONGEST_BLOCK:
            half = _LONGEST_BLOCK // 2
            self._cuts.insert(number, block.points[half])
            self._blocks.insert(number + 1, _Block(block.entries[half:]))
            del block.points[half:], block.entries[half:]

    def remove(self, entry: Entry) -> None:
        block: _Block = entry.home
        position = block.entries.index(entry, bisect_left(block.points, entry.point))
        del block.points[position], block.entries[position]
        entry.home = None
        if not block.points:
            number = self._blocks.index(block, bisect_left(self._cuts, entry.point))
            del self._blocks[number], self._cuts[number]

    def nearest(self, probe: Entry, count: int, radius: float) -> list[Entry]:
        point: float = probe.point
        low_block = high_block = bisect_right(self._cuts, point)
        lows = highs = self._blocks[low_block]
        high = bisect_right(highs.points, point)
        low = high - 1
        found: list[Entry] = []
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
                entry = lows.entries[low]
                low -= 1
            else:
                entry = highs.entries[high]
                high += 1
            if entry is not probe:
                entry.distance = distance
                found.append(entry)
                count -= 1
        return found
