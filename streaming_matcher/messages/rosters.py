"""A backfill's own fields: its game, who plays in that, and who has left."""

from typing import Any, Final

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.messages.as_sent import own_copy, parsed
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
    game, after = (
        identifier(parsed(extras["game"], "game"), "game"),
        parsed(extras["after"], "after"),
    )
    roster, seats = own_copy(extras["roster"], "roster"), format.seats
    if roster is None:
        raise Refusal("malformed", "roster is missing")
    backfill = Backfill(game, None if after is None else identifier(after, "after"), roster)
    sent = read_members(msgspec.json.decode(roster), "roster")
    if len(sent) >= seats.players:
        message = f"roster has {len(sent)} players and a match {seats.players}, so no seat is open"
        raise Refusal("malformed", message)
    backfill.room, backfill.sizes = list(seats.room_in(None)), seats.sizes_in(None)
    for fields in sent:
        _take_a_seat(fields, backfill, seats)
    unknown = seat_members(sent, "roster", request, format, format.pair_rules)
    backfill.playing = request.players()
    backfill.set_left(_names_of(parsed(extras["left"], "left")))
    request.backfill, request.size = backfill, seats.players - len(sent)
    request.record_bytes += _BYTES_A_NAME * (len(sent) + len(backfill.barred))
    if request.terms.cancel_penalty:  # no player gives up with it
        request.terms = request.terms.but(cancel_penalty=0.0)
    return unknown


def _take_a_seat(fields: dict[str, Any], backfill: Backfill, seats: Seats) -> None:
    """Removes the fields that it reads."""
    who = "a member of roster" if fields.get("player") is None else as_json(fields["player"])
    team = _team(fields.pop("team", None), who, seats)
    role = _role(fields.pop("role", None), who, seats) if seats.roles else 0
    slot = team * len(seats.role_seats) + role
    if not backfill.room[slot]:
        kind = f" as {list(seats.roles)[role]}" if seats.roles else ""
        message = f"roster is overfull: team {team} has only {seats.role_seats[role]} seat(s){kind}"
        raise Refusal("malformed", message)
    backfill.room[slot] -= 1
    backfill.sizes[team] += 1
    backfill.teams.append(team)


def _team(sent: object, who: str, seats: Seats) -> int:
    if sent is None and seats.teams == 1:
        return 0
    for team in range(seats.teams):
        if sent == team and not isinstance(sent, bool):
            return team
    found = "is missing" if sent is None else f"is {as_json(sent)}"
    raise Refusal("malformed", f"the team of {who} {found}; teams are 0 to {seats.teams - 1}")


def _role(sent: object, who: str, seats: Seats) -> int:
    names = list(seats.roles)
    name = str(sent) if type(sent) is int else sent
    if isinstance(name, str) and name in seats.roles:
        return names.index(name)
    found = "is missing" if sent is None else f"is {as_json(sent)}"
    raise Refusal(
        "malformed", f"the role of {who} {found}; the pool's roles are {', '.join(names)}"
    )


def _names_of(left: object) -> list[str]:
    if left is None:
        return []
    if not isinstance(left, list):
        raise Refusal("malformed", f"left must be a list of players, not {as_json(left)}")
    if len(left) > MOST_LEFT:
        raise Refusal("too_large", f"left has {len(left)} players; the limit is {MOST_LEFT}")
    return [identifier(player, "a player in left") for player in left]
