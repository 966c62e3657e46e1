"""Checks on single fields of a record. Each raises Refusal."""

from typing import Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import UNREADABLE
from streaming_matcher.pools.events import Refusal

MAX_ID_LENGTH: Final = 256


def identifier(value: object, field: str) -> str:
    if isinstance(value, str):
        text = value
    elif type(value) is int:
        text = str(value)
    elif value is None:
        raise Refusal("malformed", f"{field} is missing")
    else:
        raise Refusal("malformed", f"{field} must be a string or an integer, not {quoted(value)}")
    if not text:
        raise Refusal("malformed", f"{field} is empty")
    if len(text) > MAX_ID_LENGTH:
        raise Refusal("too_large", f"{field} is longer than {MAX_ID_LENGTH} characters")
    return text


def own_copy(data: msgspec.Raw, field: str) -> msgspec.Raw | None:
    """The JSON on one line, detached from its record, and known to be safe to publish."""
    text = bytes(data)
    try:
        if msgspec.json.decode(text) is None:
            return None
    except UNREADABLE as error:
        raise Refusal("malformed", f"{field} is not valid JSON: {error}") from None
    # In valid JSON a line break can only be padding.
    return msgspec.Raw(text.replace(b"\n", b"").replace(b"\r", b""))
