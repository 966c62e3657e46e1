"""The schemas of a PUT's body: the fields that the decoder reads, for the configured pools.

A field is there if any pool reads it, in each form that any of them takes.
"""

from collections.abc import Collection, Iterable
from typing import Final

from streaming_matcher.gateway.schemas import Schema, any_of, list_of, object_of, or_null, ref
from streaming_matcher.messages.extras import extras_read_by
from streaming_matcher.messages.unknown import FIELDS_OF, SWITCHES, Owner
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import MAX_ID_LENGTH
from streaming_matcher.pools.games import MOST_LEFT
from streaming_matcher.rules.avoid import MOST_AVOIDED
from streaming_matcher.rules.catalogue import RULE_FIELDS
from streaming_matcher.rules.choices import MOST_OPTIONS
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.product import Product

_NAME: Final = ref("Name")
_NUMBER: Final[Schema] = {"type": "number"}
_AMOUNT: Final[Schema] = {"type": "number", "minimum": 0}
_TIME: Final[Schema] = any_of([_AMOUNT, {"type": "string"}])
_PRICES: Final[Schema] = {"type": "object", "additionalProperties": or_null(_AMOUNT)}
_OPTIONS: Final = any_of(
    [_NAME, list_of(_NAME, maxItems=MOST_OPTIONS), _PRICES | {"maxProperties": MOST_OPTIONS}]
)
_FORMS: Final[dict[str, Schema]] = {
    "name": _NAME,
    "number": _AMOUNT,
    "list": list_of(_NAME),
    "object": {"type": "object", "additionalProperties": True},
    "options": any_of([_NAME, list_of(_NAME), _PRICES]),
}
_IN_EVERY_POOL: Final[dict[str, Schema]] = {
    **{name: _FORMS[field.form] for name, field in RULE_FIELDS.items()},
    **dict.fromkeys(("player", "game", "after", "search"), _NAME),
    **dict.fromkeys(("timestamp", "queued_since"), _TIME),
    "data": {},
    "avoid": list_of(_NAME, maxItems=MOST_AVOIDED),
    "left": list_of(_NAME, maxItems=MOST_LEFT),
}
_IN_THE_PATH: Final = ("id", "pool")
_SHARED: Final = {"location": "Location", "choices": "Choices", "roles": "Roles"}
_DESCRIPTIONS: Final = {
    "timestamp": "RFC 3339, or Unix seconds, milli-, micro- or nanoseconds. Absent means now.",
    "queued_since": "In the forms of timestamp. Seniority counts from it.",
    "search": "The same in the requests that a player sends together to the pools of a group.",
    "data": "Comes back unchanged in the outcome.",
    "choices": "For each choice: an option, a list, or options with numbers, where less is better.",
    "roles": "A role, a list, or roles with their prices in seconds. Absent means any.",
    "avoid": "Players never to meet.",
    "max_difference": "In the space's own unit.",
    "max_wait": "In seconds. It can only shorten the pool's.",
    "party": "Players who stay on one team. A member's own choices and roles replace the party's.",
    "after": "The id of the game's last backfill that was matched.",
    "roster": "Who plays in the game now.",
    "left": "Players who are not to be sent back.",
}


def body_schemas(formats: Collection[Format]) -> dict[str, Schema]:
    """The whole of a body is called Body."""
    teams = [format for format in formats if format.seats.has_teams]
    games = [format for format in formats if format.seats.has_backfill]
    bodies = {"SoloRequest": _record("request", formats, ["location"], without=["party"])}
    members = {}
    if teams:
        bodies["PartyRequest"] = _record("request", teams, ["party"], ["player", "location"])
        members["PartyMember"] = _record("member", teams, ["location"])
    if games:
        bodies["Backfill"] = _record("backfill", games, ["type", "game", "roster"])
        members["RosterMember"] = _record("roster", games, ["location"])
    shared = {
        title: any_of(_field(name, format) for format in readers)
        for name, title in _SHARED.items()
        if (readers := [format for format in formats if _reads(format, name)])
    }
    name = {"type": ["string", "integer"], "minLength": 1, "maxLength": MAX_ID_LENGTH}
    return {"Body": any_of(map(ref, bodies)), **bodies, **members, **shared, "Name": name}


def _record(
    owner: Owner, formats: Collection[Format], required: list[str], without: Collection[str] = ()
) -> Schema:
    fields, needed = {}, []
    for name in FIELDS_OF[owner]:
        readers = [format for format in formats if _reads(format, name)]
        if not readers or name in (*_IN_THE_PATH, *without):
            continue
        if name == "type":
            field = _one_of_these([owner])
        elif name in _SHARED:
            field = ref(_SHARED[name])
        else:
            field = any_of(_field(name, format) for format in readers)
        # A party's choices may come from it or from its members.
        is_shared = name == "choices" and (owner == "member" or "party" in required)
        if name in required or (not is_shared and all(_needs(each, name) for each in formats)):
            needed.append(name)
        else:
            field = or_null(field)
        about = _DESCRIPTIONS.get(name)
        fields[name] = field | ({"description": about} if about else {})
    return object_of(fields, needed)


def _reads(format: Format, name: str) -> bool:
    if name == "search":
        return format.group is not None
    switch = "roles" if name == "role" else name
    return switch not in SWITCHES or switch in extras_read_by(format)


def _needs(format: Format, name: str) -> bool:
    if name == "choices":
        return not all(choice.optional for choice in format.choices.values())
    if name == "team":
        return format.seats.teams > 1
    return name in ("side", "role") and _reads(format, name)


def _field(name: str, format: Format) -> Schema:
    seats, space = format.seats, format.space
    match name:
        case "location":
            return _location(space)
        case "side":
            return _one_of_these(map(str, format.sides))
        case "party":
            return list_of(ref("PartyMember"), minItems=1, maxItems=seats.team_size)
        case "roster":
            return list_of(ref("RosterMember"), minItems=1, maxItems=seats.players - 1)
        case "team":
            return {"type": "integer", "minimum": 0, "maximum": seats.teams - 1}
        case "role":
            return _one_of_these(seats.roles)
        case "roles":
            role, prices = _one_of_these(seats.roles), dict.fromkeys(seats.roles, or_null(_AMOUNT))
            priced = object_of(prices) | {"minProperties": 1}
            return any_of([role, list_of(role, minItems=1), priced])
        case "choices":
            return object_of(dict.fromkeys(format.choices, or_null(_OPTIONS)))
        case "max_difference" if isinstance(space, Product):
            return object_of(dict.fromkeys(space.parts, or_null(_AMOUNT)))
    return _IN_EVERY_POOL[name]


def _location(space: Space) -> Schema:
    if isinstance(space, Product):
        return object_of({name: _location(part) for name, part in space.parts.items()}, space.parts)
    if isinstance(space, Geo):
        bounds = {"lat": 90, "lon": 180}
        angles = {name: _NUMBER | {"minimum": -at, "maximum": at} for name, at in bounds.items()}
        return object_of(angles, bounds)
    if isinstance(space, Euclidean):
        return list_of(_NUMBER, minItems=space.dimensions, maxItems=space.dimensions)
    return {"type": ["string", "integer"]} if isinstance(space, Finite) else _NUMBER


def _one_of_these(names: Iterable[str]) -> Schema:
    return {"type": "string", "enum": list(names)}
