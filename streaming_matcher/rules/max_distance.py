"""No two in a match are farther apart than this many seconds."""

from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Rule
from streaming_matcher.spaces.base import Space


class MaxDistance(Rule[None]):
    key = "max_distance"
    is_a_radius = True

    def __init__(self, seconds: float, space: Space) -> None:
        super().__init__(seconds, space)
        self.radius = seconds

    def may_share(self, a: Member, b: Member) -> bool:
        return self.space.distance(a.point, b.point) <= self.radius
