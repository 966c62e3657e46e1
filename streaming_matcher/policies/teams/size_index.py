"""Holds each size of party apart, so that a crowd of one size never hides the size that fits."""

from operator import attrgetter

from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.spaces.index import Index, IndexedPoint

_by_distance = attrgetter("distance")


class SizeIndex(Index):
    """Its items are tickets."""

    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        self.players = 0
        self._space = model.space
        self._outcomes = outcomes
        self._indexes: dict[int, Index] = {}

    def add(self, place: IndexedPoint) -> None:
        size: int = place.item.request.size()
        if size not in self._indexes:
            self._indexes[size] = self._outcomes.partner_index(self._space)
        self._indexes[size].add(place)
        self.players += size

    def remove(self, place: IndexedPoint) -> None:
        size: int = place.item.request.size()
        self._indexes[size].remove(place)
        self.players -= size

    def nearest(self, probe: IndexedPoint, count: int, radius: float) -> list[IndexedPoint]:
        """Of each size, as many as hold `count` players."""
        found: list[IndexedPoint] = []
        for size, index in self._indexes.items():
            found += index.nearest(probe, count // size, radius)
        found.sort(key=_by_distance)
        return found
