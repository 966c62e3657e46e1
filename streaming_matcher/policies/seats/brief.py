"""The conditions under which one decision seats players."""

import math

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.roles import Repertoire


class Brief:
    """At first it asks for no more than the pool's own rules do."""

    def __init__(self, referee: Referee, now: float) -> None:
        self.referee = referee
        self.seats = referee.format.seats
        self.now = now
        self.least = self.seats.min_players  # in a new match
        self.tariffs = self.seats.any_role.prices  # what a seat in each role is worth to the pool
        self.role_range = math.inf  # the most that a player may pay for their role
        self.is_thorough = True  # in stepping back, which is dear
        self.first: Request | None = None  # of a game's candidates, if it must take that one

    def repertoire_of(self, member: Member) -> Repertoire:
        own, most = self.seats.repertoire_of(member), self.role_range
        if own.dearest <= most:
            return own
        return Repertoire([price if price <= most else math.inf for price in own.prices])

    def may_start(self, requests: list[Request], players: int) -> bool:
        """Whether so many players may start by now. A game must be the first of `requests`."""
        if requests[0].backfill is not None:
            return len(requests) > 1
        if players == self.seats.players or players < self.least:
            return players >= self.least
        oldest = requests[0]
        for request in requests:
            oldest = request if request.is_older_than(oldest) else oldest
        return oldest.clearable_at() <= self.now
