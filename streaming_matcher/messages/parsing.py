"""From a record's bytes to its fields, before any of them is looked at."""

from collections.abc import Callable
from typing import Any, Final

import msgspec

from streaming_matcher.messages.codec import (
    UNREADABLE,
    Fields,
    PlainFields,
    decode_object,
    is_sent,
    why_unreadable,
)
from streaming_matcher.messages.wrappers import other_format
from streaming_matcher.model.refusal import Refusal

# Printing a location's numbers again can make them four times as long. Two such requests still
# fit the megabyte that Kafka allows an event by default.
MAX_RECORD_BYTES: Final = 100_000
MAX_NESTING: Final = 64
SURELY_SMALL: Final = 2 * MAX_NESTING  # bytes, in which no JSON can pass either limit
MAX_SALVAGE_BYTES: Final = 2_000_000


class Parser:
    """It expects `Fields`, `usual` ones, and `extras`, which stay text. Others are *strays*."""

    def __init__(self, extras: list[str], usual: tuple[str, ...] = ()) -> None:
        plain: list[tuple[str, Any, Any]] = [(name, Any, None) for name in usual]
        added = plain + [(name, msgspec.Raw, msgspec.Raw()) for name in extras]
        rare = {*Fields.__struct_fields__, *extras} - {*PlainFields.__struct_fields__}
        absent = dict.fromkeys(rare, msgspec.Raw())
        # These two raise one of `UNREADABLE` for a stray, and the first for any rare field too.
        self.parse_plain = _decoder(
            PlainFields, plain, forbid_unknown_fields=True, namespace=absent
        )
        self.parse_tidy = _decoder(Fields, added, forbid_unknown_fields=True)
        self._decode_any = _decoder(Fields, added)
        self._expected = {*Fields.__struct_fields__, *usual, *extras}

    def parse(self, value: bytes) -> Fields:
        """Strays are passed over. Raises Refusal."""
        try:
            return self._decode_any(value)
        except UNREADABLE as error:
            raise not_an_object(value, error) from None

    def strays(self, value: bytes) -> list[str]:
        """The names of those that are not null, in a record that `parse` has read."""
        try:
            fields = decode_object(value)
        except UNREADABLE:  # a name that is not UTF-8
            fields = decode_object(value.decode(errors="replace"))
        return [name for name in fields if name not in self._expected and is_sent(fields[name])]


def not_an_object(value: bytes, error: Exception) -> Refusal:
    """The refusal for a value that raised one of `UNREADABLE`."""
    if other := other_format(value):
        return Refusal("malformed", f"the value is {other}; send JSON in UTF-8")
    has_nan = b"NaN" in value or b"Infinity" in value
    why = why_unreadable(error) + ("; JSON has no NaN or Infinity" if has_nan else "")
    return Refusal("malformed", f"not a JSON object: {why}")


def _decoder(base: Any, added: Any, **options: Any) -> Callable[[bytes], Fields]:
    shape: Any = msgspec.defstruct("Fields", added, bases=(base,), **options)
    return msgspec.json.Decoder(shape).decode


def check_size(value: bytes) -> None:
    size = len(value)
    if size > MAX_RECORD_BYTES:
        # Of a huge record in a compressed batch, only the start is unpacked.
        found = f"over {MAX_SALVAGE_BYTES}" if size > MAX_SALVAGE_BYTES else size
        raise Refusal("too_large", f"the record has {found} bytes; the limit is {MAX_RECORD_BYTES}")
    if size > SURELY_SMALL and value.count(b"[") + value.count(b"{") > MAX_NESTING:
        _check_nesting(value)


def _check_nesting(value: bytes) -> None:
    unescaped = value.replace(b"\\\\", b"").replace(b'\\"', b"")
    depth = 0
    for byte in b"".join(unescaped.split(b'"')[::2]):
        if byte in b"[{":
            depth += 1
            if depth > MAX_NESTING:
                raise Refusal("too_large", f"the record is nested more than {MAX_NESTING} deep")
        elif byte in b"]}":
            depth -= 1
