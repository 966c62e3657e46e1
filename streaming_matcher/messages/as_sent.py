"""What is kept of a record as it was sent, to be published again."""

from typing import Any, Final

import msgspec

from streaming_matcher.messages.codec import UNREADABLE, encode, why_unreadable
from streaming_matcher.model.refusal import Refusal

_decode: Final = msgspec.json.Decoder().decode


def parsed(text: msgspec.Raw, field: str) -> Any:
    """The field's value, or None if it was left out. Raises Refusal."""
    try:
        return _decode(text) if text else None
    except UNREADABLE as error:
        raise Refusal("malformed", f"{field} is not valid JSON: {why_unreadable(error)}") from None


def own_copy(data: msgspec.Raw, field: str) -> msgspec.Raw | None:
    """The JSON on one line, and known to be safe. Raises Refusal."""
    return None if parsed(data, field) is None else on_one_line(data)


def on_one_line(data: msgspec.Raw) -> msgspec.Raw:
    """A copy that is detached from its record. In valid JSON a line break can only be padding."""
    return msgspec.Raw(bytes(data).replace(b"\n", b"").replace(b"\r", b""))


def packed(location: object) -> object:
    """An object stays text. It may have keys that no space reads, which parsing would swell."""
    return msgspec.Raw(encode(location)) if type(location) is dict else location


def unpacked(location: object) -> Any:
    return msgspec.json.decode(location) if isinstance(location, msgspec.Raw) else location
