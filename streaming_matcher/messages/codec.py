"""The JSON shape of a record on the requests topic, and of an event as bytes.

This is msgspec and not orjson, which reads an integer of over 64 bits as a float, and cannot leave
`data` unparsed. msgspec also writes events faster.
"""

import re
from typing import Any

import msgspec


class PlainFields(msgspec.Struct, gc=False):
    """Types are checked afterwards, so that a rejection can still name the request."""

    id: Any = None
    pool: Any = None
    location: Any = None
    timestamp: Any = None
    player: Any = None
    type: Any = None
    data: msgspec.Raw = msgspec.Raw()  # never parsed into floats, so it comes back digit for digit


class Fields(PlainFields, gc=False):
    """The plain fields, and those that few records have."""

    query: msgspec.Raw = msgspec.Raw()
    queued_since: msgspec.Raw = msgspec.Raw()  # so that a bad one cannot spoil the record


class Envelope(msgspec.Struct, gc=False):
    """What Kafka Connect's JSON converter puts around a value."""

    schema: msgspec.Raw
    payload: msgspec.Raw
    id: None = None


# What msgspec raises for bad JSON, bad UTF-8 and runaway nesting.
UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)

decode_fields = msgspec.json.Decoder(Fields).decode
decode_object = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
decode_envelope = msgspec.json.Decoder(Envelope).decode
encode = msgspec.json.Encoder().encode

_NULL = msgspec.Raw(b"null")
_WRONG_TYPE = re.compile(r"Expected `object`, got `(\w+)`")
_JSON_TYPES = {
    "array": "a list",
    "bool": "true or false",
    "float": "a number",
    "int": "a number",
    "str": "a string",
}


def is_sent(field: msgspec.Raw) -> bool:
    return bool(field) and field != _NULL


def why_unreadable(error: Exception) -> str:
    """Puts an error of `UNREADABLE` in words that need no knowledge of Python."""
    if isinstance(error, UnicodeError):
        return "it is not UTF-8"
    if isinstance(error, RecursionError):
        return "it is nested too deeply"
    if found := _WRONG_TYPE.fullmatch(str(error)):
        return f"it is {_JSON_TYPES.get(found[1], found[1])}"
    return re.sub(r" - at `\$\.?(.*)`", r" in \1", str(error))
