"""The keys of a pool's table that say what seats a match has."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from streaming_matcher.config.section import Count, Name, NonNegative, Section, Whole
from streaming_matcher.model.seats import PAIR, Seats, Vacancies

_MOST_PLAYERS = 200
_MOST_ROLES = 16


class SeatSettings(Section):
    teams: Count | None = None
    team_size: Count | None = None
    roles: dict[Name, Count] | None = None  # the key of a rule too
    min_players: Annotated[Whole, Field(ge=2)] | None = None
    empty_seat_penalty: NonNegative | None = None
    max_team_gap: Annotated[Whole, Field(ge=0)] | None = None
    backfill: bool = False

    @field_validator("roles", mode="before")
    @classmethod
    def _count_roles(cls, roles: Any) -> Any:
        if roles is not None and not (isinstance(roles, Mapping) and roles):
            raise ValueError("must give each role's seats, as in { tank = 1, damage = 3 }")
        if roles is not None and len(roles) > _MOST_ROLES:
            raise ValueError(f"a pool has at most {_MOST_ROLES} roles, not {len(roles)}")
        return roles

    def shape(self) -> tuple[int, int] | None:
        """The number of teams and their size, if this is a pool of teams."""
        if self.teams is None and self.team_size is None and self.roles is None:
            return None
        return self.teams or 2, self.team_size or sum((self.roles or {}).values()) or 1

    def team_gap(self) -> int | None:
        """By how many players two teams may differ, or None where there is no limit."""
        return 1 if self.max_team_gap is None and self.min_players else self.max_team_gap

    def seats(self) -> Seats:
        if (shape := self.shape()) is None:
            return PAIR
        penalty = self.empty_seat_penalty or 0.0
        vacancies = Vacancies(self.min_players, penalty, self.team_gap(), self.backfill)
        return Seats(*shape, roles=self.roles, vacancies=vacancies)

    def check_seats(self) -> None:
        if (self.min_players is None) != (self.empty_seat_penalty is None):
            raise ValueError("min_players and empty_seat_penalty go together; set both or neither")
        if (shape := self.shape()) is None:
            if self.min_players or self.backfill:
                key = "min_players" if self.min_players else "backfill"
                raise ValueError(f"{key} needs a pool of teams, with a team_size or roles")
            return
        teams, size = shape
        if self.roles and size != (seats := sum(self.roles.values())):
            raise ValueError(f"roles add up to {seats} seats, but team_size is {size}")
        if not 2 <= teams * size <= _MOST_PLAYERS:
            factor = "team_size" if self.team_size or not self.roles else "the seats of the roles"
            raise ValueError(
                f"a match has 2 to {_MOST_PLAYERS} players, but teams × {factor} is "
                f"{teams} × {size}"
            )
        if (self.min_players or 0) > teams * size:
            raise ValueError(
                f"min_players is {self.min_players}, but a match has {teams * size} seats"
            )
