"""The seats of a match, and the requests that fill them."""

import math
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from streaming_matcher.model.request import Request

Teams = list[list[Request]]


class Seats:
    """A pair is two teams of one. Only a pool that `has_teams` takes parties and names teams."""

    def __init__(self, teams: int, team_size: int, has_teams: bool = True) -> None:
        self.teams = teams
        self.team_size = team_size
        self.players = teams * team_size
        self.has_teams = has_teams

    def __reduce__(self) -> tuple[object, ...]:
        return Seats, (self.teams, self.team_size, self.has_teams)

    def are_filled_by(self, teams: Teams) -> bool:
        sizes = [sum([request.size for request in team]) for team in teams]
        return sizes == [self.team_size] * self.teams


PAIR: Final = Seats(2, 1, has_teams=False)


class Balance(NamedTuple):
    """How much even teams matter. The last two are in the space's own unit."""

    weight: float = 1.0
    max_imbalance: float = math.inf
    party_advantage: float = 0.0


USUAL_BALANCE: Final = Balance()


@mypyc_attr(acyclic=True)
class LineUp:
    """Requests in seats. Make one with `pair` or `in_teams`."""

    __slots__ = ("_teams", "requests")

    def __init__(self, requests: tuple[Request, ...], teams: Teams | None) -> None:
        self.requests = requests
        self._teams = teams  # a pair's are seldom asked for

    def teams(self) -> Teams:
        return self._teams or [[request] for request in self.requests]

    def oldest_first(self) -> tuple[Request, ...]:
        requests = self.requests
        if self._teams is None and requests[1].is_older_than(requests[0]):
            return requests[1], requests[0]
        return requests


def pair(a: Request, b: Request) -> LineUp:
    return LineUp((a, b), None)


def in_teams(teams: Teams) -> LineUp:
    requests = [request for team in teams for request in team]
    requests.sort(key=lambda request: (request.timestamp, request.order))
    return LineUp(tuple(requests), teams)
