"""Finds a lawful lobby where taking the best one at a time does not, by stepping back.

It fills one team after another, and tries the requests in their order. A set of them is the bits of
an integer.
"""

import math
from typing import Final

from streaming_matcher.model.line_up import Teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request

# Past this, a lobby counts as impossible. By judgement: enough to try every team of four among 24.
_MOST_STEPS: Final = 2_000


class _Team:
    """`least` and `most` bound its total, so that it is even enough with those before it."""

    def __init__(self, least: float, most: float, weakest: float, strongest: float) -> None:
        self.least = least
        self.most = most
        self.weakest = weakest  # of its candidates, for each player
        self.strongest = strongest
        self.seated: list[int] = []


class Search:
    """Looks for teams that hold the first request, and some of the others."""

    def __init__(self, requests: list[Request], referee: Referee) -> None:
        self._requests = requests
        self._referee = referee
        self._seats, prices = referee.format.seats, referee.format.prices
        self._gap = prices.greatest_gap
        self._strengths = [prices.strength(request) for request in requests]
        self._of_size: dict[int, int] = {}
        for at, request in enumerate(requests):
            self._of_size[request.size] = self._of_size.get(request.size, 0) | 1 << at
        self._relations: dict[int, tuple[int, int]] = {}
        self._teams: list[_Team] = []
        self._steps = 0

    def run(self) -> Teams | None:
        everyone = (1 << len(self._requests)) - 1
        least, most = -math.inf, math.inf
        if self._players(everyone) == self._seats.players:  # then their mean is known
            mean = sum(self._strengths) / self._seats.teams
            slack = self._gap * (1 - 1 / self._seats.teams)
            least, most = mean - slack, mean + slack
        self._teams.append(self._new_team(everyone, least, most))
        if not self._seat(0, self._seats.team_size, 0.0, everyone, everyone):
            return None
        return [[self._requests[at] for at in team.seated] for team in self._teams]

    def has_given_up(self) -> bool:
        return self._steps >= _MOST_STEPS

    def _seat(self, at: int, room: int, total: float, mates: int, opponents: int) -> bool:
        """Puts one on the last team, and tries to complete the lobby.

        `mates` are those who could still join that team, and `opponents` the later teams.
        """
        self._steps += 1
        team = self._teams[-1]
        room, total = room - self._requests[at].size, total + self._strengths[at]
        if room < 0 or total + room * team.weakest > team.most:
            return False
        if total + room * team.strongest < team.least:
            return False
        may_meet, may_oppose = self._relations_of(at)
        mates, opponents = mates & may_meet, opponents & may_oppose
        later = (self._seats.teams - len(self._teams)) * self._seats.team_size
        if self._players(opponents) < later or self._players(mates | opponents) < room + later:
            return False
        team.seated.append(at)
        if self._fill(room, total, mates, opponents) if room else self._next_team(total, opponents):
            return True
        team.seated.pop()
        return False

    def _fill(self, room: int, total: float, mates: int, opponents: int) -> bool:
        while self._players(mates) >= room and not self.has_given_up():
            first = mates & -mates
            mates ^= first
            if room == self._seats.team_size:  # it has been tried on a team, and those are alike
                opponents &= ~first
            if self._seat(first.bit_length() - 1, room, total, mates, opponents):
                return True
        return False

    def _next_team(self, total: float, left: int) -> bool:
        if len(self._teams) == self._seats.teams:
            return True
        last = self._teams[-1]
        least, most = max(last.least, total - self._gap), min(last.most, total + self._gap)
        self._teams.append(self._new_team(left, least, most))
        if self._fill(self._seats.team_size, 0.0, left, left):
            return True
        self._teams.pop()
        return False

    def _new_team(self, candidates: int, least: float, most: float) -> _Team:
        each = [
            self._strengths[at] / request.size
            for at, request in enumerate(self._requests if self._gap != math.inf else [])
            if candidates >> at & 1
        ] or [0.0]
        return _Team(least, most, min(each), max(each))

    def _relations_of(self, at: int) -> tuple[int, int]:
        """Whom it may meet, and whom it may oppose."""
        if at not in self._relations:
            own, may_meet, may_oppose = self._requests[at], 0, 0
            for number, other in enumerate(self._requests):
                if number != at and self._referee.may_meet(own, other):
                    may_meet |= 1 << number
                    if self._referee.may_oppose(own, other):
                        may_oppose |= 1 << number
            self._relations[at] = may_meet, may_oppose
        return self._relations[at]

    def _players(self, chosen: int) -> int:
        total = 0
        for size, members in self._of_size.items():
            total += size * (chosen & members).bit_count()
        return total
