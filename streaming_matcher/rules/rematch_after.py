"""Two who were opponents are not opponents again for a while. They may be teammates."""

from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Rule
from streaming_matcher.spaces.base import Space


class RematchAfter(Rule[None]):
    key = "rematch_after"
    summary = "opponents do not meet again for {:g} s"
    needs_penalty = False

    def __init__(self, seconds: float, space: Space) -> None:
        super().__init__(seconds, space)
        self.remembers_for = seconds
        self.is_idle = not seconds

    def may_oppose(self, a: Member, b: Member, past: RecentOpponents) -> bool:
        return a.player is None or b.player is None or not past.have_met(a.player, b.player)
