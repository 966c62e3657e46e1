"""The fields of a request that its pool must turn on: a side, the rules' fields, and a party."""

from typing import Final

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.messages.as_sent import parsed
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.parties import check_room, read_party
from streaming_matcher.messages.prospects import check_prospects
from streaming_matcher.messages.rosters import read_backfill
from streaming_matcher.messages.unknown import (
    BACKFILL_FIELDS,
    NOT_IN_A_BACKFILL,
    SWITCHES,
    Owner,
    UnknownField,
    unknown_within,
)
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.rules.catalogue import RULE_FIELDS

_BYTES_A_MEMBER: Final = 150  # measured, with a short name

# Until a pool reads them they stay text, so none can do harm. One that is left out is empty.
_Extras: Final = msgspec.defstruct(
    "Extras",
    [(name, msgspec.Raw, msgspec.Raw()) for name in (*SWITCHES, *BACKFILL_FIELDS)],
    gc=False,
)
_decode: Final = msgspec.json.Decoder(_Extras).decode


def decode_extras(value: bytes) -> dict[str, msgspec.Raw]:
    return msgspec.structs.asdict(_decode(value))


def extras_read_by(format: Format) -> list[str]:
    names = [rule.field.name for rule in format.rules if rule.field is not None]
    return names + ["side"] * bool(format.sides) + ["party"] * format.seats.has_teams


def read_extras(
    request: Request, extras: dict[str, msgspec.Raw], format: Format
) -> list[UnknownField]:
    """Adds those that its pool reads, for `settle_extras`. Returns the unknown fields in them.

    Both raise Refusal.
    """
    if format.sides:
        request.terms = _terms_of_side(parsed(extras["side"], "side"), format)
    unknown = _read_rule_fields(request, extras, format, "request")
    if format.seats.has_teams:
        unknown += read_party(request, extras["party"], format)
        check_room(request, format.seats)
        request.record_bytes += _BYTES_A_MEMBER * request.size
    return unknown


def read_backfill_extras(
    request: Request, extras: dict[str, msgspec.Raw], format: Format
) -> list[UnknownField]:
    """Does for a backfill what `read_extras` does for a request."""
    unread = dict.fromkeys(NOT_IN_A_BACKFILL, msgspec.Raw())
    unknown = _read_rule_fields(request, extras | unread, format, "backfill")
    unknown += read_backfill(request, extras, format)
    check_room(request, format.seats)
    return unknown


def settle_extras(request: Request, format: Format) -> None:
    """Runs the last checks, so that a misspelt field is named before what it leaves missing."""
    for rule in format.rules:
        rule.settle(request)
    if not format.seats.are_plain:  # any other pool has always let such a party wait
        check_prospects(request, format)


def keep_rule_fields(request: Request, extras: dict[str, msgspec.Raw]) -> None:
    """Keeps all rules' fields. One that the pool does not read is kept for when it does again."""
    request.rule_fields = {
        name: extras[name].copy() for name in RULE_FIELDS if extras[name]
    } or None


def write_extras(request: Request) -> bytes | None:
    """What it takes to read them again, if the request has any."""
    if (backfill := request.backfill) is not None:
        own = {"game": backfill.game, "after": backfill.after, "roster": backfill.roster}
        return encode({**(request.rule_fields or {}), **own, "left": backfill.left})
    if request.rule_fields is None and request.terms.side is None and request.party is None:
        return None
    others = {"side": request.terms.side, "party": request.party}
    sent = {name: field for name, field in others.items() if field is not None}
    return encode({**(request.rule_fields or {}), **sent})


def _read_rule_fields(
    request: Request, extras: dict[str, msgspec.Raw], format: Format, owner: Owner
) -> list[UnknownField]:
    unknown = []
    for rule in format.rules:
        if rule.field is None or not extras[name := rule.field.name]:
            continue
        if (sent := parsed(extras[name], name)) is not None:
            rule.take(sent, request.members[0], request)
            request.rule_fields = (request.rule_fields or {}) | {name: extras[name].copy()}
            unknown += unknown_within(sent, rule, owner)
    return unknown


def _terms_of_side(side: object, format: Format) -> Terms:
    wanted = identifier(side, "side") if type(side) is int else side
    for name, terms in format.sides.items():
        if name == wanted:
            return terms
    names = " or ".join(map(as_json, format.sides))
    found = "is missing; it must be" if side is None else f"is {as_json(side)}, but must be"
    raise Refusal("malformed", f"side {found} {names}")
