"""The one notion of "these two may meet", which policies, pools and the optimum share."""

from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.rules.opponents import RecentOpponents
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Point


class MeetingRules:
    def __init__(self, model: CostModel) -> None:
        self.opponents = RecentOpponents(model.rematch_after)
        self._space = model.space
        self._max_distance = model.max_distance
        self._max_differences = list(model.max_differences)

    def may_oppose(self, a: Request, b: Request) -> bool:
        return self.may_share_a_match(a, b) and not self.have_met(a, b)

    def have_met(self, a: Request, b: Request) -> bool:
        return self.opponents.count > 0 and self.opponents.have_met(a.players(), b.players())

    def may_share_a_match(self, a: Request, b: Request) -> bool:
        if (a.side is not None and a.side == b.side) or _shuns(a, b) or _shuns(b, a):
            return False
        limits = stricter(self.max_differences_of(a), self.max_differences_of(b))
        if a.party is None or b.party is None:
            return self._are_within(a.point, b.point, limits)
        return all(self._are_within(x, y, limits) for x in a.party.points for y in b.party.points)

    def max_differences_of(self, request: Request) -> list[float]:
        """For each part of the space, or empty if it has no such limit."""
        if request.limits is None:
            return self._max_differences
        return stricter(self._max_differences, request.limits.max_differences)

    def _are_within(self, a: Point, b: Point, limits: list[float]) -> bool:
        if self._space.distance(a, b) > self._max_distance:
            return False
        if not limits:
            return True
        differences = self._space.differences(a, b)
        return all(differences[part] <= limit for part, limit in enumerate(limits))


def stricter(a: list[float], b: list[float]) -> list[float]:
    return [min(a[part], b[part]) for part in range(len(a))] if a and b else a or b


def _shuns(a: Request, b: Request) -> bool:
    return a.limits is not None and not a.limits.avoid.isdisjoint(b.players())
