"""From a record's bytes to a request, a cancel or an enquiry, or to why it is none of them."""

from collections.abc import Mapping
from typing import Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.as_sent import own_copy, packed
from streaming_matcher.messages.codec import UNREADABLE, Fields, decode_fields, decode_query
from streaming_matcher.messages.extras import (
    IgnoredFields,
    decode_extras,
    extras_read_by,
    read_extras,
)
from streaming_matcher.messages.lenient import lenient_fields
from streaming_matcher.messages.timestamps import parse_timestamp
from streaming_matcher.messages.wrappers import connect_payload, other_format, without_frame
from streaming_matcher.model.dispatch import Cancel, Enquiry, Message
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import MAX_ID_LENGTH, Refusal, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.spaces.base import BadLocation

# Printing a location's numbers again can make them four times as long. Two such requests still
# fit the megabyte that Kafka allows an event by default.
MAX_RECORD_BYTES: Final = 100_000
MAX_NESTING: Final = 64
_MAX_SALVAGE_BYTES: Final = 2_000_000


class _Target:
    def __init__(self, name: str, format: Format) -> None:
        self.name = name  # so that all of a pool's requests share one string
        self.format = format
        self.extras = extras_read_by(format)


class RequestDecoder:
    def __init__(self, formats: Mapping[str, Format]) -> None:
        self._pools = {name: _Target(name, format) for name, format in formats.items()}
        self._only_pool = next(iter(formats)) if len(formats) == 1 else None
        self._ignored = IgnoredFields()

    def decode(self, value: bytes | None, default_timestamp: float) -> Message:
        """Raises Refusal, and nothing else, whatever the bytes."""
        if not value:
            raise Refusal("malformed", "the record has no value")
        try:
            if value[0] == 0:
                value = without_frame(value)
            fields = _parse(value)
            if fields.id is None and (payload := connect_payload(value)) is not None:
                value = payload
                fields = _parse(value)
            return self._interpret(fields, value, default_timestamp)
        except Refusal as refusal:
            self.name_the_request(refusal, value)
            raise

    def _interpret(self, fields: Fields, value: bytes, default_timestamp: float) -> Message:
        # The usual case of each field is written out, as calls are most of this method's time.
        id, kind, player, stamp = fields.id, fields.type, fields.player, fields.timestamp
        if kind is not None and kind != "request":
            return self._interpret_other(fields, value, default_timestamp)
        if type(id) is not str or not 0 < len(id) <= MAX_ID_LENGTH:
            id = identifier(id, "id")
        pool = self._pool(fields.pool)
        if player is not None and (type(player) is not str or not 0 < len(player) <= MAX_ID_LENGTH):
            player = identifier(player, "player")
        location = fields.location
        if location is None and not pool.format.seats.has_teams:
            raise Refusal("malformed", "location is missing")
        try:
            point = None if location is None else pool.format.space.parse(location)
            timestamp = default_timestamp if stamp is None else parse_timestamp(stamp)
        except BadLocation as error:
            raise Refusal("bad_location", str(error)) from None
        except ValueError as bad_time:  # compiled, one name cannot hold both kinds
            raise Refusal("malformed", str(bad_time)) from None
        request = Request(id, pool.name, point, player, pool.format.terms, timestamp)
        request.location, request.record_bytes = packed(location), len(value)
        if fields.data:
            request.data = own_copy(fields.data, "data")
        if pool.extras:
            read_extras(request, decode_extras(value), pool.format)
        self._ignored.look_for(value, pool.name, pool.extras)
        return request

    def _interpret_other(self, fields: Fields, value: bytes, default_timestamp: float) -> Message:
        kind = fields.type
        if kind != "cancel" and kind != "status":
            raise Refusal(
                "malformed", f"type must be request, cancel or status, not {quoted(kind)}"
            )
        if fields.id is None and fields.player is None:
            raise Refusal("malformed", f"id is missing; a {kind} needs an id or a player")
        id: str | None = None if fields.id is None else identifier(fields.id, "id")
        player: str | None = identifier(fields.player, "player") if id is None else None
        pool = self._pool(fields.pool).name
        if kind == "status":
            query = decode_query(value).query
            return Enquiry(id, player, pool, own_copy(query, "query") if query else None)
        if id is not None or fields.timestamp is None:
            return Cancel(id, player, pool, default_timestamp)
        try:
            return Cancel(id, player, pool, parse_timestamp(fields.timestamp))
        except ValueError as error:
            raise Refusal("malformed", str(error)) from None

    def _pool(self, name: object) -> _Target:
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
        """So that its player can be told, even if the record has a NaN or a 1e999."""
        text = value[:_MAX_SALVAGE_BYTES].decode(errors="replace")
        if (fields := lenient_fields(text, "id", "pool")) is not None:
            refusal.request_id = _name(fields.get("id", "null"))
            pool = fields.get("pool", "null")
            refusal.pool = self._only_pool if pool == "null" else _name(pool)


def _parse(value: bytes) -> Fields:
    size = len(value)
    if size > MAX_RECORD_BYTES:
        # Of a huge record in a compressed batch, only the start is unpacked.
        found = f"over {_MAX_SALVAGE_BYTES}" if size > _MAX_SALVAGE_BYTES else size
        raise Refusal("too_large", f"the record has {found} bytes; the limit is {MAX_RECORD_BYTES}")
    if size > 2 * MAX_NESTING and value.count(b"[") + value.count(b"{") > MAX_NESTING:
        _check_nesting(value)
    try:
        return decode_fields(value)
    except UNREADABLE as error:
        if other := other_format(value):
            raise Refusal("malformed", f"the value is {other}; send JSON in UTF-8") from None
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


def _name(json: str) -> str | None:
    try:
        return identifier(msgspec.json.decode(json), "")
    except (Refusal, *UNREADABLE):
        return None
