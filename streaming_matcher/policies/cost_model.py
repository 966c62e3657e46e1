"""What matches and clears cost, and the limits on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Space

# Two clears cost 2 penalties, but the other request may yet do better than a clear.
LAST_CHANCE_SHARE = 0.5


@dataclass(frozen=True)
class TeamShape:
    teams: int
    team_size: int
    imbalance_weight: float = 1.0

    def players(self) -> int:
        return self.teams * self.team_size


@dataclass(frozen=True)
class CostModel:
    """Infinity stands for "not set"."""

    space: Space
    penalty: float = math.inf
    max_distance: float = math.inf
    max_wait: float = math.inf
    earliest_clear: float = 0.0
    wait_weight: float = 1.0
    max_differences: tuple[float, ...] = ()  # in seconds, for each part of a product
    rematch_after: float = 0.0
    request_limits: bool = False
    sides: Mapping[str, "CostModel"] = field(default_factory=dict)
    teams: TeamShape | None = None

    def has_rules(self) -> bool:
        """Whether more than `max_distance` decides who may meet."""
        return bool(self.max_differences or self.rematch_after or self.request_limits or self.sides)

    def of(self, request: Request) -> "CostModel":
        """With the penalty, the times and the weight of the request's side."""
        return self if request.side is None else self.sides[request.side]

    def max_wait_of(self, request: Request) -> float:
        max_wait = self.of(request).max_wait
        return max_wait if request.limits is None else min(max_wait, request.limits.max_wait)

    def clearable_at(self, request: Request) -> float:
        age = self.of(request).earliest_clear
        time = request.timestamp + age
        return math.nextafter(time, math.inf) if time - request.timestamp < age else time

    def partners_penalty(self, request: Request) -> float:
        others = [side.penalty for name, side in self.sides.items() if name != request.side]
        return others[0] if others else self.penalty

    def last_chance_radius(self, request: Request) -> float:
        radius = self.of(request).penalty + LAST_CHANCE_SHARE * self.partners_penalty(request)
        return min(radius, self.max_distance)
