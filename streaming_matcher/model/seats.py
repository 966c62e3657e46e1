"""The seats of a match: its teams, their roles, and how many may stay empty."""

from typing import Final, NamedTuple

from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.request import Member
from streaming_matcher.model.roles import Repertoire, repertoire_of


class Vacancies(NamedTuple):
    """Whether a match may start with empty seats, and whether a game may have them filled."""

    min_players: int | None = None
    empty_seat_penalty: float = 0.0
    max_team_gap: int | None = None
    backfill: bool = False


NO_VACANCIES: Final = Vacancies()


class Seats:
    """A pair is two teams of one. Only a pool that `has_teams` takes parties and names teams."""

    def __init__(
        self,
        teams: int,
        team_size: int,
        has_teams: bool = True,
        roles: dict[str, int] | None = None,
        vacancies: Vacancies = NO_VACANCIES,
    ) -> None:
        self.teams = teams
        self.team_size = team_size
        self.players = teams * team_size
        self.has_teams = has_teams
        self.roles = roles or {}  # the seats of each on one team
        self.role_seats = [*self.roles.values()] or [team_size]  # with no roles, all are of one
        self.any_role = Repertoire([0.0] * len(self.role_seats))
        self.vacancies = vacancies
        self.min_players = vacancies.min_players or self.players
        self.empty_seat_penalty = vacancies.empty_seat_penalty
        self.has_backfill = vacancies.backfill
        self.may_be_short = self.min_players < self.players
        self.are_plain = not (self.roles or self.has_backfill or self.may_be_short)
        self._max_team_gap = team_size if vacancies.max_team_gap is None else vacancies.max_team_gap
        self._room = self.role_seats * teams
        self._by_role = [count * teams for count in self.role_seats]
        self._no_players = [0] * teams

    def __reduce__(self) -> tuple[object, ...]:
        return Seats, (self.teams, self.team_size, self.has_teams, self.roles, self.vacancies)

    def repertoire_of(self, member: Member) -> Repertoire:
        return repertoire_of(member, self.any_role)

    def room_in(self, game: Backfill | None) -> list[int]:
        """The free seats of each role, team by team. Here and below, None is a new match."""
        return self._room if game is None else game.room

    def open_by_role(self, game: Backfill | None) -> list[int]:
        """The free seats of each role, over all teams."""
        roles = len(self.role_seats)
        return self._by_role if game is None else [sum(game.room[at::roles]) for at in range(roles)]

    def sizes_in(self, game: Backfill | None) -> list[int]:
        """The sizes of its teams, in a list that is the caller's own."""
        return list(self._no_players if game is None else game.sizes)

    def least_in(self, game: Backfill | None) -> int:
        """The fewest players that it may end up with."""
        return self.min_players if game is None else len(game.teams) + 1

    def widest_gap_in(self, game: Backfill | None) -> int:
        """How far its teams' sizes may differ. A game that is past the limit may get no worse."""
        if game is None:
            return self._max_team_gap
        return max(self._max_team_gap, max(game.sizes) - min(game.sizes))

    def allow(self, sizes: list[int], game: Backfill | None) -> bool:
        """Whether teams of these sizes are lawful."""
        if len(sizes) != self.teams or max(sizes) > self.team_size:
            return False
        gap = max(sizes) - min(sizes)
        return sum(sizes) >= self.least_in(game) and gap <= self.widest_gap_in(game)


PAIR: Final = Seats(2, 1, has_teams=False)
