"""The pool's limit on each part of a product, such as 200 points of rating and 50 ms of ping."""

import math

from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Rule
from streaming_matcher.spaces.base import Space


class MaxDifference(Rule[None]):
    key = "max_difference"

    def __init__(self, units: list[float | None], space: Space) -> None:
        super().__init__(units, space)
        self._limits = [
            math.inf if limit is None else part.seconds(limit)
            for limit, part in zip(units, space.components(), strict=True)
        ]

    def may_share(self, a: Member, b: Member) -> bool:
        return self.space.are_within(a.point, b.point, self._limits)

    def max_differences(self, member: Member) -> list[float]:
        return self._limits
