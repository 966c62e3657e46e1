"""Two points that a matrix or a graph marks as never to meet. No key turns it on: the file does."""

from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Rule
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.product import Product


class NeverMeet(Rule[None]):
    def __init__(self, setting: None, space: Space) -> None:
        super().__init__(setting, space)
        self._is_product = isinstance(space, Product)
        parts = enumerate(space.components())
        self._parts = [(at, part) for at, part in parts if isinstance(part, Finite)]

    def is_needed_within(self, radius: float) -> bool:
        """Whether it forbids any two that are no more than this many seconds apart."""
        return any(part.has_never_within(radius) for _, part in self._parts)

    def may_share(self, a: Member, b: Member) -> bool:
        for at, part in self._parts:
            here = a.point[at] if self._is_product else a.point
            there = b.point[at] if self._is_product else b.point
            if part.never_meet(here, there):
                return False
        return True
