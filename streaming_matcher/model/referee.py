"""Applies a format's rules to requests and line-ups, for policies, pools and hindsight alike."""

import math
from typing import Any

from streaming_matcher.model.format import Format
from streaming_matcher.model.last_opponents import Meeting
from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.model.request import Request
from streaming_matcher.model.rule import Rule
from streaming_matcher.model.wishes import price_of_pair, price_of_sharing


class Referee:
    """Each pool has its own, since it knows who has played whom."""

    def __init__(self, format: Format) -> None:
        self.format = format
        self.opponents = RecentOpponents(format.remembers_for, format.remembers_last)
        self._rules = format.pair_rules
        self._has_teams = format.seats.has_teams
        self._all_oppose = not self._has_teams or format.seats.teams == 1
        self._has_games = format.seats.has_backfill
        self._is_open = not format.rules and not format.sides

    def may_meet(self, a: Request, b: Request) -> bool:
        """Whether some line-up could hold both. In a pair or one team, that is as opponents."""
        return self.keep_the_rules(a, b) and price_of_pair(a.wishes, b.wishes) != math.inf

    def keep_the_rules(self, a: Request, b: Request) -> bool:
        """Whether they may meet, their options aside."""
        return self._may_share(a, b) and (not self._all_oppose or self.may_oppose(a, b))

    def may_oppose(self, a: Request, b: Request) -> bool:
        """Whether two who may meet may be on different teams."""
        for rule in self._rules:
            for own in a.members:
                for other in b.members:
                    if not rule.may_oppose(own, other, self.opponents):
                        return False
        return True

    def rule_against(self, a: Request, b: Request) -> Rule[Any] | None:
        """The first rule that keeps two from meeting. It is for explaining, not for searches."""
        for rule in self._rules:
            for own in a.members:
                for other in b.members:
                    is_rematch = self._all_oppose and not rule.may_oppose(
                        own, other, self.opponents
                    )
                    if is_rematch or not rule.may_share(own, other):
                        return rule
        return None

    def may_join(self, request: Request, team: int, game: Request) -> bool:
        """Whether one who may meet a game's players may also oppose those of its other teams."""
        for at, theirs in enumerate([] if game.backfill is None else game.backfill.teams):
            for rule in self._rules if theirs != team else ():
                for own in request.members:
                    if not rule.may_oppose(own, game.members[at], self.opponents):
                        return False
        return True

    def allows(self, line_up: LineUp, now: float) -> bool:
        if not self._has_teams:
            return self._is_open or self.may_meet(line_up.requests[0], line_up.requests[1])
        teams, game = line_up.teams(), line_up.game
        seated = [(request, number) for number, team in enumerate(teams) for request in team]
        for at, (a, own) in enumerate(seated if self._rules else []):
            for b, theirs in seated[:at]:
                if not self.keep_the_rules(b, a) or (own != theirs and not self.may_oppose(b, a)):
                    return False
        for a, own in seated:
            if game is not None and not (
                self.keep_the_rules(game, a) and self.may_join(a, own, game)
            ):
                return False
        wishes = [request.wishes for request in line_up.requests] if self.format.choices else []
        if wishes and price_of_sharing(wishes) == math.inf:
            return False
        return self._has_seats_for(line_up, now) and self.format.prices.are_even_enough(teams, game)

    def note_match(self, line_up: LineUp, now: float) -> None:
        if not self.format.remembers_opponents:
            return
        teams = [[m.player for m in team if m.player is not None] for team in line_up.rosters()]
        if len(teams) == 1:  # everyone is then an opponent
            teams = [[player] for player in teams[0]]
        named, game = [players for players in teams if players], line_up.backfill()
        if self.format.remembers_for and len(named) > 1:
            self.opponents.add(named, now)
        if self.format.remembers_last and named:
            self.opponents.last.add(Meeting(now, named, [] if game is None else game.playing))

    def max_differences_of(self, request: Request) -> list[float]:
        """How far partners can be from its `point`, in each part of the space. Empty for any."""
        limits: list[float] = []
        for rule in self._rules:
            for member in request.members:
                if member.point == request.point and (own := rule.max_differences(member)):
                    limits = [min(own[at], limit) for at, limit in enumerate(limits)] or own
        return limits

    def _has_seats_for(self, line_up: LineUp, now: float) -> bool:
        seats = self.format.seats
        if not seats.allow([len(team) for team in line_up.rosters()], line_up.backfill()):
            return False
        if line_up.empty_seats(seats) and now < line_up.requests[0].clearable_at():
            return False
        return not seats.roles or line_up.cast(seats).price != math.inf

    def _may_share(self, a: Request, b: Request) -> bool:
        if self._has_games and (_bars(a, b) or _bars(b, a)):
            return False
        if a.terms.side is not None and a.terms.side == b.terms.side:
            return False
        for rule in self._rules:
            for own in a.members:
                for other in b.members:
                    if not rule.may_share(own, other):
                        return False
        return True


def _bars(game: Request, other: Request) -> bool:
    if game.backfill is None:
        return False
    return other.backfill is not None or not game.backfill.barred.isdisjoint(other.players())
