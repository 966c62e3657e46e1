"""What matches and clears cost, and which are allowed."""

import math
from dataclasses import dataclass

from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Space

# Two clears cost 2 penalties, but the other request may yet do better than a clear.
_LAST_CHANCE_PENALTIES = 1.5


@dataclass(frozen=True)
class CostModel:
    """Infinity stands for "not set"."""

    space: Space
    penalty: float = math.inf
    max_distance: float = math.inf
    max_wait: float = math.inf
    earliest_clear: float = 0.0

    def last_chance_radius(self) -> float:
        return min(_LAST_CHANCE_PENALTIES * self.penalty, self.max_distance)

    def clearable_at(self, request: Request) -> float:
        time = request.timestamp + self.earliest_clear
        is_rounded_down = time - request.timestamp < self.earliest_clear
        return math.nextafter(time, math.inf) if is_rounded_down else time
