"""What a lobby costs, apart from its waits."""

from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Point
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product

Teams = list[list[Request]]


def points_of(request: Request) -> list[Point]:
    assert request.party is not None
    return request.party.points


class LobbyCost:
    def __init__(self, model: CostModel) -> None:
        assert model.teams is not None
        self.shape = model.teams
        self.imbalance_weight = model.teams.imbalance_weight
        self._space = model.space
        self._others = model.teams.players() - 1
        parts = model.space.components()
        lines = [number for number, part in enumerate(parts) if isinstance(part, Line)]
        self.is_balanced = bool(lines) and self.shape.teams > 1 and self.shape.team_size > 1
        self._line = lines[0] if lines else 0
        self._seconds_per_unit = parts[self._line].seconds_per_unit or 0.0
        self._is_line = isinstance(model.space, Line)
        self._is_product = isinstance(model.space, Product)

    def distance(self, teams: Teams) -> float:
        return self.spread(teams) + self.imbalance_weight * self.imbalance(teams)

    def spread(self, teams: Teams) -> float:
        return self.spread_within([p for team in teams for each in team for p in points_of(each)])

    def spread_within(self, points: list[Point]) -> float:
        """What the pairs among these players add to a lobby's spread."""
        total = 0.0
        if self._is_line:  # each gap counts once for every pair that it parts
            ordered = sorted(points)
            for at in range(1, len(ordered)):
                gap = self._space.distance(ordered[at - 1], ordered[at])
                total += gap * (at * (len(ordered) - at))
        else:
            for later in range(1, len(points)):
                for earlier in range(later):
                    total += self._space.distance(points[earlier], points[later])
        return total / self._others

    def spread_between(self, some: list[Point], others: list[Point]) -> float:
        total = 0.0
        for point in some:
            for other in others:
                total += self._space.distance(point, other)
        return total / self._others

    def imbalance(self, teams: Teams) -> float:
        totals = [sum([self.strength(request) for request in team]) for team in teams]
        return max(totals) - min(totals)

    def strength(self, request: Request) -> float:
        """What it adds to its team's total, in seconds."""
        total = 0.0
        if self.is_balanced:
            for point in points_of(request):
                total += point[self._line] if self._is_product else point
        return total * self._seconds_per_unit
