"""Shows in a match's event who sits where."""

from typing import Final

import msgspec

from streaming_matcher.model.cost import Cost
from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.seats import Seats
from streaming_matcher.pools.events import TeamMatch

# A member's fields stay text, so that they come back digit for digit.
_decode_party: Final = msgspec.json.Decoder(list[dict[str, msgspec.Raw]]).decode


def show_seats(event: TeamMatch, line_up: LineUp, seats: Seats, cost: Cost) -> None:
    event.spread, event.imbalance = cost.spread, cost.imbalance
    teams = {each: number for number, team in enumerate(line_up.teams()) for each in team}
    numbers: dict[int, int] = {}  # in a new match the oldest request is on team 0, and so on
    for request, shown in zip(line_up.requests, event.requests, strict=True):
        if line_up.game is None:
            shown.team = numbers.setdefault(teams[request], len(numbers))
        else:
            shown.team = teams.get(request)
    if seats.roles:
        event.role_cost = cost.role
        _show_roles(event, line_up, seats)
    if seats.vacancies.min_players is not None:
        event.empty_seats = line_up.empty_seats(seats)
    if line_up.game is not None and line_up.game.backfill is not None:
        event.game = line_up.game.backfill.game
        event.open_seats = line_up.game.size - line_up.newcomers()


def _show_roles(event: TeamMatch, line_up: LineUp, seats: Seats) -> None:
    names, cast = list(seats.roles), line_up.cast(seats)
    for request, shown in zip(line_up.requests, event.requests, strict=True):
        roles = [names[role] for role in cast.roles.get(request, [])]
        if request.party is not None:
            members = _decode_party(request.party)
            shown.party = [members[at] | {"role": role} for at, role in enumerate(roles)]
        elif roles:
            shown.role = roles[0]
