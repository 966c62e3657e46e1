"""From a record's bytes to a request or a cancel, or to the reason why it is neither."""

import json
from collections.abc import Mapping
from typing import Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import UNREADABLE, Message, decode_message
from streaming_matcher.messages.timestamps import parse_timestamp
from streaming_matcher.messages.wrappers import connect_payload, other_format, without_frame
from streaming_matcher.pools.events import Refusal
from streaming_matcher.request import NO_PARTITION, Origin, Request
from streaming_matcher.spaces.base import BadLocation, Space

# Printing a location's numbers again can make them four times as long. Two such requests still
# fit the megabyte that Kafka allows an event by default.
MAX_RECORD_BYTES: Final = 100_000
MAX_NESTING: Final = 64
MAX_ID_LENGTH: Final = 256
_MAX_SALVAGE_BYTES: Final = 2_000_000


class Cancel:
    __slots__ = ("id", "origin", "pool")

    def __init__(self, id: str, pool: str) -> None:
        self.id = id
        self.pool = pool
        self.origin: Origin = (NO_PARTITION, 0, 0.0)


class RequestDecoder:
    def __init__(self, spaces: Mapping[str, Space]) -> None:
        # The name is kept as a value too, so that all of a pool's requests share one string.
        self._pools = {name: (name, space) for name, space in spaces.items()}
        self._only_pool = next(iter(spaces)) if len(spaces) == 1 else None

    def decode(self, value: bytes | None, default_timestamp: float) -> Request | Cancel:
        """Raises Refusal, and nothing else, whatever the bytes."""
        if not value:
            raise Refusal("malformed", "the record has no value")
        try:
            if value[0] == 0:
                value = without_frame(value)
            message = _parse(value)
            if message.id is None and (payload := connect_payload(value)) is not None:
                value = payload
                message = _parse(value)
            return self._interpret(message, default_timestamp)
        except Refusal as refusal:
            self.name_the_request(refusal, value)
            raise

    def _interpret(self, message: Message, default_timestamp: float) -> Request | Cancel:
        # The usual case of each field is written out, as calls are most of this method's time.
        id, kind, player, stamp = message.id, message.type, message.player, message.timestamp
        if type(id) is not str or not 0 < len(id) <= MAX_ID_LENGTH:
            id = _identifier(id, "id")
        if kind is not None and kind != "request" and kind != "cancel":
            raise Refusal("malformed", f"type must be request or cancel, not {quoted(kind)}")
        name = message.pool
        pool, space = (type(name) is str and self._pools.get(name)) or self._pool(name)
        if kind == "cancel":
            return Cancel(id, pool)

        if player is not None and (type(player) is not str or not 0 < len(player) <= MAX_ID_LENGTH):
            player = _identifier(player, "player")
        location = message.location
        if location is None:
            raise Refusal("malformed", "location is missing")
        try:
            point = space.parse(location)
            timestamp = default_timestamp if stamp is None else parse_timestamp(stamp)
        except BadLocation as error:
            raise Refusal("bad_location", str(error)) from None
        except ValueError as error:
            raise Refusal("malformed", str(error)) from None
        data = _own_copy(message.data) if message.data else None
        return Request(id, pool, location, point, timestamp, player, data)

    def _pool(self, name: object) -> tuple[str, Space]:
        if name is None:
            name = self._only_pool
            if name is None:
                raise Refusal("unknown_pool", "pool is missing, and several are configured")
        if not isinstance(name, str):
            raise Refusal("malformed", f"pool must be a string, not {quoted(name)}")
        known = self._pools.get(name)
        if known is None:
            raise Refusal("unknown_pool", f"no pool is called {quoted(name)}")
        return known

    def name_the_request(self, refusal: Refusal, value: bytes) -> None:
        """So that its player can be told. Python's own parser also gets past NaN and 1e999."""
        try:
            fields = json.loads(value[:_MAX_SALVAGE_BYTES].decode(errors="replace"))
        except (ValueError, RecursionError):
            return
        if isinstance(fields, dict):
            refusal.request_id = _printable(fields.get("id"))
            pool = fields.get("pool")
            refusal.pool = self._only_pool if pool is None else _printable(pool)


def _parse(value: bytes) -> Message:
    size = len(value)
    if size > MAX_RECORD_BYTES:
        # Of a huge record in a compressed batch, only the start is unpacked.
        found = f"over {_MAX_SALVAGE_BYTES}" if size > _MAX_SALVAGE_BYTES else size
        raise Refusal("too_large", f"the record has {found} bytes; the limit is {MAX_RECORD_BYTES}")
    if size > 2 * MAX_NESTING and value.count(b"[") + value.count(b"{") > MAX_NESTING:
        _check_nesting(value)
    try:
        return decode_message(value)
    except UNREADABLE as error:
        if format := other_format(value):
            raise Refusal("malformed", f"the value is {format}; send JSON in UTF-8") from None
        hint = "; JSON has no NaN or Infinity" if b"NaN" in value or b"Infinity" in value else ""
        raise Refusal("malformed", f"not a JSON object: {error}{hint}") from None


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


def _identifier(value: object, field: str) -> str:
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


def _printable(value: object) -> str | None:
    try:
        return _identifier(value, "").encode().decode()  # a lone surrogate cannot be published
    except (Refusal, UnicodeError):
        return None


def _own_copy(data: msgspec.Raw) -> msgspec.Raw | None:
    """`data` on one line, detached from its record, and known to be safe to publish."""
    text = bytes(data)
    try:
        if msgspec.json.decode(text) is None:
            return None
    except UNREADABLE as error:
        raise Refusal("malformed", f"data is not valid JSON: {error}") from None
    # In valid JSON a line break can only be padding.
    return msgspec.Raw(text.replace(b"\n", b"").replace(b"\r", b""))
