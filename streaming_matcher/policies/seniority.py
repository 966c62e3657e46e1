"""Among those who are about as good, the one who has queued longest is served.

Seniority never makes a match due. It only decides who is in one.
"""

from typing import Final

from streaming_matcher.model.request import Request

# Seconds of distance that a second of seniority outweighs. By judgement: a minute's wait is then
# worth 60 points at the usual 0.1 s a point. docs/concepts.md states it.
SENIORITY_WEIGHT: Final = 0.1
# Of a penalty: the most that a senior may add to a match's distance, so that no head start buys a
# bad match. By judgement.
MOST_LEEWAY: Final = 0.5
UNNOTICED: Final = 1.0  # Seconds. By judgement: one who has waited less has no grievance.


def by_seniority(request: Request) -> tuple[float, int]:
    return request.senior_since(), request.place


class Turn:
    """Who goes before a chosen request: a senior, who is not too much farther than it."""

    __slots__ = ("chosen", "distance", "radius", "weight")

    def __init__(self, chosen: Request, distance: float, weight: float, radius: float) -> None:
        self.chosen = chosen
        self.distance = distance
        self.weight = weight
        self.radius = radius

    def lead_of(self, other: Request, distance: float) -> float:
        """By how much it is the better choice. Negative if it is not."""
        if distance > self.radius or not other.is_senior_to(self.chosen):
            return -1.0
        seniority = self.chosen.senior_since() - other.senior_since()
        return self.weight * seniority + self.distance - distance

    def gives_way_to(self, other: Request, distance: float) -> bool:
        """A nearer one was passed over for a reason, which a moment's seniority does not undo."""
        is_noticed = self.chosen.senior_since() - other.senior_since() >= UNNOTICED
        return (is_noticed or distance >= self.distance) and self.lead_of(other, distance) >= 0
