"""A request's `party`, in a pool of teams."""

from collections import Counter
from typing import Any, Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.fields import identifier, own_copy
from streaming_matcher.policies.cost_model import TeamShape
from streaming_matcher.pools.events import Refusal
from streaming_matcher.pools.ledger import served
from streaming_matcher.request import Party, Request
from streaming_matcher.spaces.base import BadLocation, Point, Space

# A match must fit the megabyte that Kafka allows an event by default. The rest is for the match's
# own fields, and for each request's wait, team and trace header.
_ROOM_FOR_REQUESTS: Final = 950_000


def read_party(request: Request, text: msgspec.Raw, space: Space, shape: TeamShape) -> None:
    """One who comes alone becomes a party of one. Raises Refusal."""
    sent = own_copy(text, "party") if text else None
    if sent is None:
        if request.location is None:
            raise Refusal("malformed", "location is missing, and there is no party")
        request.party = Party([request.point], request.players(), None)
    elif request.location is not None or request.player is not None:
        raise Refusal("malformed", "party stands in place of location and player; send only it")
    else:
        members = _members(msgspec.json.decode(sent), shape.team_size)
        points = [_point(member, space) for member in members]
        request.party = Party(points, _players(members), sent)
        request.point = min(points, key=lambda own: sum(space.distance(own, p) for p in points))

    size, room = len(encode(served(request, 0.0))), _ROOM_FOR_REQUESTS // shape.players()
    if size > room * request.size():
        message = f"it would take {size} bytes of a match; the limit here is {room} for each player"
        raise Refusal("too_large", message)


def _members(party: object, team_size: int) -> list[dict[str, Any]]:
    if not isinstance(party, list) or not all(isinstance(member, dict) for member in party):
        message = f"party must be a list of objects with player and location, not {quoted(party)}"
        raise Refusal("malformed", message)
    if not party:
        raise Refusal("malformed", "party is empty")
    if len(party) > team_size:
        raise Refusal("malformed", f"party has {len(party)} players, but a team has {team_size}")
    return party


def _players(members: list[dict[str, Any]]) -> list[str]:
    names = [member.get("player") for member in members]
    players = [identifier(name, "a player in party") for name in names if name is not None]
    for player, count in Counter(players).items():
        if count > 1:
            raise Refusal("malformed", f"party names the player {quoted(player)} twice")
    return players


def _point(member: dict[str, Any], space: Space) -> Point:
    if member.get("location") is None:
        raise Refusal("malformed", f"a member of party has no location: {quoted(member)}")
    try:
        return space.parse(member["location"])
    except BadLocation as error:
        raise Refusal("bad_location", f"in party: {error}") from None
