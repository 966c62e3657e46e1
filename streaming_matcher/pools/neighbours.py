"""Who waits near a request, and how many of them it may not meet. For `status`."""

from collections.abc import Iterable

from streaming_matcher.policies.base import Outcomes
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import Index, IndexedPoint


class Neighbours:
    def __init__(self, model: CostModel, waiting: Iterable[Request]) -> None:
        sides: list[str | None] = [*model.sides] or [None]
        self._max_distance = model.max_distance
        self._indexes: dict[str | None, Index] = {side: model.space.index() for side in sides}
        self._partners_of = dict(zip(sides, reversed(sides), strict=True))
        self._counts = dict.fromkeys(sides, 0)
        self._places: dict[Request, IndexedPoint] = {}
        for request in waiting:
            self.add(request)

    def add(self, request: Request) -> None:
        place = self._places[request] = IndexedPoint(request, request.point)
        self._indexes[request.side].add(place)
        self._counts[request.side] += 1

    def remove(self, request: Request) -> None:
        self._indexes[request.side].remove(self._places.pop(request))
        self._counts[request.side] -= 1

    def around(self, request: Request, pool: Outcomes) -> tuple[float | None, int]:
        """The distance to the nearest allowed partner, and how many are nearer."""
        side, count = self._partners_of[request.side], 4
        while True:
            near = self._indexes[side].nearest(self._places[request], count, self._max_distance)
            for place in near:
                if pool.may_meet(request, place.item):
                    return place.distance, sum(each.distance < place.distance for each in near)
            if len(near) < count:
                return None, self._counts[side] - (1 if side == request.side else 0)
            count *= 4
