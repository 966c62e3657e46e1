"""A request's own `max_difference`, in the space's unit. Both of two requests' limits hold."""

import math

from streaming_matcher.errors import as_json
from streaming_matcher.model.refusal import Refusal, amount
from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Field, Rule
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.product import Product


class OwnMaxDifference(Rule[list[float]]):
    key = "request_limits"
    field = Field("max_difference", "number")

    def read(self, sent: object) -> list[float]:
        space = self.space
        if not isinstance(space, Product):
            return [_seconds(sent, space, "max_difference")]
        if not isinstance(sent, dict) or not sent.keys() <= space.parts.keys():
            names = ", ".join(space.parts)
            message = f"max_difference must be an object with some of {names}, not {as_json(sent)}"
            raise Refusal("malformed", message)
        return [
            math.inf
            if sent.get(name) is None
            else _seconds(sent[name], part, f"max_difference.{name}")
            for name, part in space.parts.items()
        ]

    def may_share(self, a: Member, b: Member) -> bool:
        own, theirs = self.value_of(a), self.value_of(b)
        if own is not None and not self.space.are_within(a.point, b.point, own):
            return False
        return theirs is None or self.space.are_within(a.point, b.point, theirs)

    def max_differences(self, member: Member) -> list[float]:
        return self.value_of(member) or []


def _seconds(limit: object, space: Space, field: str) -> float:
    if space.seconds_per_unit is None:
        raise Refusal("malformed", f"{field} needs one unit, but each axis here has its own")
    return space.seconds(amount(limit, field))
