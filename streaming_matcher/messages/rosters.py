"""A backfill's own fields: its game, who plays in that, and who has left."""

from typing import Any, Final

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.messages.as_sent import on_one_line, parsed
from streaming_matcher.messages.parties import read_members, seat_members
from streaming_matcher.messages.unknown import UnknownField
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.pools.games import MOST_LEFT

_BYTES_A_NAME: Final = 150  # measured, as in `avoid`


def read_backfill(
    request: Request, extras: dict[str, msgspec.Raw], format: Format
) -> list[UnknownField]:
    """The roster takes the place of the request's member, and shares its values. Raises Refusal."""
    game = identifier(parsed(extras["game"], "game"), "game")
    after = parsed(extras["after"], "after")
    after = None if after is None else identifier(after, "after")
    backfill, seats = Backfill(game, after, on_one_line(extras["roster"])), format.seats
    roster = _read_roster(parsed(extras["roster"], "roster"), seats)
    backfill.room, backfill.sizes = list(seats.room_in(None)), seats.sizes_in(None)
    roles = list(seats.roles)
    for fields in roster:
        _take_a_seat(fields, backfill, seats, roles)
    unknown = seat_members(roster, "roster", request, format, format.pair_rules)
    backfill.playing = request.players()
    backfill.set_left(_read_left(parsed(extras["left"], "left")))
    request.backfill, request.size = backfill, seats.players - len(roster)
    request.record_bytes += _BYTES_A_NAME * (len(roster) + len(backfill.barred))
    if request.terms.cancel_penalty:  # no player gives up with it
        request.terms = request.terms.but(cancel_penalty=0.0)
    return unknown


def _read_roster(sent: object, seats: Seats) -> list[dict[str, Any]]:
    if sent is None:
        raise Refusal("malformed", "roster is missing")
    roster = read_members(sent, "roster")
    if len(roster) >= seats.players:
        message = f"roster has {len(roster)} players, and a match {seats.players}; no seat is open"
        raise Refusal("malformed", message)
    return roster


def _take_a_seat(
    fields: dict[str, Any], backfill: Backfill, seats: Seats, roles: list[str]
) -> None:
    """Removes the fields that it reads."""
    number = len(backfill.teams) + 1
    team = _team(fields, number, seats.teams)
    role = _role(fields, number, roles) if roles else 0
    slot = team * len(seats.role_seats) + role
    if not backfill.room[slot]:
        kind = f" as {as_json(roles[role])}" if roles else ""
        message = f"roster is overfull: team {team} has only {seats.role_seats[role]} seat(s){kind}"
        raise Refusal("malformed", message)
    backfill.room[slot] -= 1
    backfill.sizes[team] += 1
    backfill.teams.append(team)


def _team(fields: dict[str, Any], number: int, teams: int) -> int:
    sent = fields.pop("team", None)
    if sent is None and teams == 1:
        return 0
    if type(sent) in (int, float) and 0 <= sent < teams and sent == int(sent):
        return int(sent)
    lawful = "0" if teams == 1 else f"a number from 0 to {teams - 1}"
    raise _wrong(fields, number, "team", sent, lawful)


def _role(fields: dict[str, Any], number: int, roles: list[str]) -> int:
    sent = fields.pop("role", None)
    name = str(sent) if type(sent) is int else sent
    if name in roles:
        return roles.index(name)
    raise _wrong(fields, number, "role", sent, f"one of {', '.join(roles)}")


def _wrong(fields: dict[str, Any], number: int, field: str, sent: object, lawful: str) -> Refusal:
    who = f"member {number}" if fields.get("player") is None else as_json(fields["player"])
    found = "is missing; it must be" if sent is None else f"is {as_json(sent)}, but must be"
    return Refusal("malformed", f"for {who} in roster, {field} {found} {lawful}")


def _read_left(sent: object) -> list[str]:
    if sent is None:
        return []
    if not isinstance(sent, list):
        raise Refusal("malformed", f"left must be a list of players, not {as_json(sent)}")
    if len(sent) > MOST_LEFT:
        raise Refusal("too_large", f"left has {len(sent)} players; the limit is {MOST_LEFT}")
    return [identifier(player, "a player in left") for player in sent]
