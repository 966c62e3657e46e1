"""The fields of a request that its pool must turn on: a side, the rules' fields, and a party."""

import logging
from typing import Any, Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import UNREADABLE, encode
from streaming_matcher.messages.parties import check_room, read_party
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.rules.catalogue import RULE_FIELDS, RULES

log = logging.getLogger(__name__)

_BYTES_A_MEMBER: Final = 150  # measured, with a short name
_LOOK_AT_EVERY: Final = 101  # records, after the first so many; a prime, to follow no pattern

# Each field, and what a pool's table needs in order to read it.
_SWITCHES: Final = {
    **{rule.field.name: f"{rule.key} = true" for rule in RULES if rule.field is not None},
    "side": "sides",
    "party": "team_size",
}
# Until a pool reads them they stay text, so none can do harm. One that is left out is empty.
_Extras: Final = msgspec.defstruct(
    "Extras", [(name, msgspec.Raw, msgspec.Raw()) for name in _SWITCHES], gc=False
)
_decode: Final = msgspec.json.Decoder(_Extras).decode


def decode_extras(value: bytes) -> dict[str, msgspec.Raw]:
    return msgspec.structs.asdict(_decode(value))


def extras_read_by(format: Format) -> list[str]:
    names = [rule.field.name for rule in format.rules if rule.field is not None]
    return names + ["side"] * bool(format.sides) + ["party"] * format.seats.has_teams


def read_extras(request: Request, extras: dict[str, msgspec.Raw], format: Format) -> None:
    """Adds to the request those that its pool reads. Raises Refusal."""
    if format.sides:
        request.terms = _terms_of_side(_parsed(extras["side"], "side"), format)
    _read_rule_fields(request, extras, format)
    if format.seats.has_teams:
        read_party(request, extras["party"], format)
        check_room(request, format.seats)
        request.record_bytes += _BYTES_A_MEMBER * request.size


def keep_rule_fields(request: Request, extras: dict[str, msgspec.Raw]) -> None:
    """One that its pool no longer reads binds nobody, but is kept for when it does again."""
    request.rule_fields = {
        name: extras[name].copy() for name in RULE_FIELDS if extras[name]
    } or None


def write_extras(request: Request) -> bytes | None:
    """What `read_extras` needs to read them again, if the request has any."""
    if request.rule_fields is None and request.terms.side is None and request.party is None:
        return None
    others = {"side": request.terms.side, "party": request.party}
    sent = {name: field for name, field in others.items() if field is not None}
    return encode({**(request.rule_fields or {}), **sent})


class IgnoredFields:
    """Says once if clients send what their pool does not read, such as a block list."""

    def __init__(self) -> None:
        self._records = 0
        self._reported: set[tuple[str, str]] = set()

    def look_for(self, value: bytes, pool: str, read: list[str]) -> None:
        self._records += 1
        if self._records > _LOOK_AT_EVERY and self._records % _LOOK_AT_EVERY:
            return
        for field, text in decode_extras(value).items():
            is_sent, switch = bytes(text) not in (b"", b"null"), _SWITCHES[field]
            if is_sent and field not in read and (pool, switch) not in self._reported:
                self._reported.add((pool, switch))
                log.warning(
                    "pool %s ignores the field %s; %s turns it on", quoted(pool), field, switch
                )


def _read_rule_fields(request: Request, extras: dict[str, msgspec.Raw], format: Format) -> None:
    rules = {rule.field.name: rule for rule in format.rules if rule.field is not None}
    for name, sent in {name: _parsed(extras[name], name) for name in rules}.items():
        if sent is not None:
            rules[name].take(sent, request.members[0], request)
            request.rule_fields = (request.rule_fields or {}) | {name: msgspec.Raw(encode(sent))}


def _parsed(text: msgspec.Raw, field: str) -> Any:
    try:
        return msgspec.json.decode(text) if text else None
    except UNREADABLE as error:
        raise Refusal("malformed", f"{field} is not valid JSON: {error}") from None


def _terms_of_side(side: object, format: Format) -> Terms:
    wanted = identifier(side, "side") if type(side) is int else side
    for name, terms in format.sides.items():
        if name == wanted:
            return terms
    names = " or ".join(map(quoted, format.sides))
    found = "is missing; it must be" if side is None else f"is {quoted(side)}, but must be"
    raise Refusal("malformed", f"side {found} {names}")
