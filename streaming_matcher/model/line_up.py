"""Requests in the seats of a match."""

import math
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.roles import Casting
from streaming_matcher.model.seats import Seats

Teams = list[list[Request]]


class Balance(NamedTuple):
    """How much even teams matter. The last two are in the space's own unit."""

    weight: float = 1.0
    max_imbalance: float = math.inf
    party_advantage: float = 0.0


USUAL_BALANCE: Final = Balance()


class Cast:
    """The cheapest roles for some teams. Of two who would pay alike, the senior has their wish."""

    def __init__(self, teams: Teams, seats: Seats, game: Backfill | None) -> None:
        self.roles: dict[Request, list[int]] = {}  # of each member
        self.members = {each: each.members for team in teams for each in team}  # which they shed
        self.price = 0.0  # infinite where some team cannot seat its players
        count, room = len(seats.role_seats), seats.room_in(game)
        for number, team in enumerate(teams):
            casting = Casting(room[number * count : (number + 1) * count], seats.any_role.prices)
            ranked = sorted(team, key=lambda request: (request.senior_since(), request.place))
            for request in ranked:
                for member in request.members:
                    if not casting.add(seats.repertoire_of(member), 0):
                        self.price = math.inf
                        return
            self.price += casting.price()
            first = 0
            for request in ranked:
                self.roles[request] = casting.slots[first : first + request.size]
                first += request.size


@mypyc_attr(acyclic=True)
class LineUp:
    """Requests in seats. Make one with `pair` or `in_teams`.

    A backfill is among its `requests`, but on none of its teams, which hold only the newcomers.
    """

    __slots__ = ("_cast", "_teams", "game", "requests")

    def __init__(
        self, requests: tuple[Request, ...], teams: Teams | None, game: Request | None = None
    ) -> None:
        self.requests = requests
        self.game = game
        self._teams = teams  # a pair's are seldom asked for
        self._cast: Cast | None = None

    def teams(self) -> Teams:
        return self._teams or [[request] for request in self.requests]

    def backfill(self) -> Backfill | None:
        return None if self.game is None else self.game.backfill

    def rosters(self) -> list[list[Member]]:
        """The members of each team, with those who already play in a backfill's game."""
        rosters = [[member for each in team for member in each.members] for team in self.teams()]
        if self.game is not None and self.game.backfill is not None:
            for at, team in enumerate(self.game.backfill.teams):
                rosters[team].append(self.game.members[at])
        return rosters

    def cast(self, seats: Seats) -> Cast:
        if self._cast is None:
            self._cast = Cast(self.teams(), seats, self.backfill())
        return self._cast

    def empty_seats(self, seats: Seats) -> int:
        """The empty seats of a new match. Those that stay open in a game do not count."""
        return 0 if self.game is not None else seats.players - self.newcomers()

    def newcomers(self) -> int:
        return sum([request.size for request in self.requests if request is not self.game])

    def oldest_first(self) -> tuple[Request, ...]:
        requests = self.requests
        if self._teams is None and requests[1].is_older_than(requests[0]):
            return requests[1], requests[0]
        return requests


def pair(a: Request, b: Request) -> LineUp:
    return LineUp((a, b), None)


def in_teams(teams: Teams, game: Request | None = None) -> LineUp:
    requests = [request for team in teams for request in team]
    if game is not None:
        requests.append(game)
    requests.sort(key=lambda request: (request.timestamp, request.order))
    return LineUp(tuple(requests), teams, game)
