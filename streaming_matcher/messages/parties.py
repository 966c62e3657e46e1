"""A request's `party`, in a pool of teams. A roster's members are read in the same way."""

import math
from collections import Counter
from typing import Any, Final

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.messages.as_sent import own_copy
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.unknown import Owner, UnknownField, unknown_within
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.rule import Rules
from streaming_matcher.model.seats import Seats
from streaming_matcher.pools.ledger import served
from streaming_matcher.spaces.base import BadLocation, Point, Space

# A match must fit the megabyte that Kafka allows an event by default. The rest is for the match's
# own fields and `choices`, and for each request's wait, team, `queued_since` and trace header.
_ROOM_FOR_REQUESTS: Final = 950_000
# A roster's centre is the nearest to so many of its members. By judgement: it only guides a search.
_MOST_LANDMARKS: Final = 9


def read_party(request: Request, text: msgspec.Raw, format: Format) -> list[UnknownField]:
    """Its members take the place of the request's own, and share its values. Raises Refusal."""
    party = own_copy(text, "party") if text else None
    if party is None:
        if request.location is None:
            raise Refusal("malformed", "location is missing, and there is no party")
        return []
    if request.location is not None or request.player is not None:
        raise Refusal("malformed", "party stands in place of location and player; send only it")
    sent, team_size = read_members(msgspec.json.decode(party), "party"), format.seats.team_size
    if len(sent) > team_size:
        raise Refusal("malformed", f"party has {len(sent)} players, but a team has {team_size}")
    unknown = seat_members(sent, "party", request, format, format.rules)
    request.party = party
    return unknown


def read_members(sent: object, field: str) -> list[dict[str, Any]]:
    if not isinstance(sent, list) or not all(isinstance(member, dict) for member in sent):
        message = f"{field} must be a list of objects with player and location, not {as_json(sent)}"
        raise Refusal("malformed", message)
    if not sent:
        raise Refusal("malformed", f"{field} is empty")
    return sent


def seat_members(
    sent: list[dict[str, Any]], field: str, request: Request, format: Format, rules: Rules
) -> list[UnknownField]:
    """Sets a party's or a roster's members, who may each give the fields of these `rules`."""
    space, values = format.space, request.members[0].values
    points, players = [_point(each, field, space) for each in sent], _players(sent, field)
    members = [Member(points[at], players[at], values) for at in range(len(sent))]
    owner: Owner = "member" if field == "party" else "roster"
    unknown: list[UnknownField] = []
    for at, fields in enumerate(sent):
        if len(fields) > (2 if "player" in fields else 1):
            unknown += _read_own_fields(fields, owner, members[at], request, rules)
    landmarks = points if field == "party" else points[:: math.ceil(len(points) / _MOST_LANDMARKS)]
    centre = min(points, key=lambda own: sum(space.distance(own, point) for point in landmarks))
    request.set_members(tuple(members), centre)
    return unknown


def check_room(request: Request, seats: Seats) -> None:
    shown = served(request, 0.0)
    shown.queued_since = None  # it may be inherited later, and must not make a restore fail
    taken, room = len(encode(shown)), _ROOM_FOR_REQUESTS // seats.players
    if seats.roles and request.backfill is None:  # a roster has its own already
        taken += request.size * (len(',"role":') + max([len(encode(name)) for name in seats.roles]))
    if taken > room * len(request.members):
        message = (
            f"it would take {taken} bytes of a match; the limit here is {room} for each player"
        )
        raise Refusal("too_large", message)


def _read_own_fields(
    fields: dict[str, Any], owner: Owner, member: Member, request: Request, rules: Rules
) -> list[UnknownField]:
    unread = {name: sent for name, sent in fields.items() if sent is not None}
    unknown = []
    for rule in rules:
        field = rule.field
        if field is not None and field.is_per_member and field.name in unread:
            own = unread.pop(field.name)
            try:
                rule.take(own, member, request)
                unknown += unknown_within(own, rule, owner)
            except Refusal as refusal:
                if not field.forgives_members:
                    raise
                unknown.append(UnknownField(owner, field.name, str(refusal)))
    others = [name for name in unread if name not in ("location", "player")]
    return unknown + [UnknownField(owner, name) for name in others]


def _players(members: list[dict[str, Any]], field: str) -> list[str | None]:
    names = [member.get("player") for member in members]
    players = [None if name is None else identifier(name, f"a player in {field}") for name in names]
    for player, count in Counter(filter(None, players)).items():
        if count > 1:
            raise Refusal("malformed", f"{field} names the player {as_json(player)} twice")
    return players


def _point(member: dict[str, Any], field: str, space: Space) -> Point:
    if member.get("location") is None:
        raise Refusal("malformed", f"a member of {field} has no location: {as_json(member)}")
    try:
        return space.parse(member["location"])
    except BadLocation as error:
        raise Refusal("bad_location", f"in {field}: {error}") from None
