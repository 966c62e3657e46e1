"""A player does not meet the opponents of their last few matches. They may be teammates."""

from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Rule
from streaming_matcher.spaces.base import Space


class RematchLast(Rule[None]):
    key = "rematch_last"
    summary = "a player does not meet the opponents of their last {} match(es), for up to a day"

    def __init__(self, matches: int, space: Space) -> None:
        super().__init__(matches, space)
        self.remembers_last = matches
        self.is_idle = not matches

    def may_oppose(self, a: Member, b: Member, past: RecentOpponents) -> bool:
        return a.player is None or b.player is None or not past.last.have_met(a.player, b.player)
