"""From a record's bytes to a request, a cancel or an enquiry, or to why it is none of them."""

from collections.abc import Mapping
from typing import Final

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.messages.as_sent import own_copy, packed, parsed
from streaming_matcher.messages.codec import UNREADABLE, Fields, is_sent
from streaming_matcher.messages.extras import (
    extras_read_by,
    read_backfill_extras,
    read_extras,
    settle_extras,
)
from streaming_matcher.messages.naming import name_the_request
from streaming_matcher.messages.parsing import SURELY_SMALL, Parser, check_size
from streaming_matcher.messages.timestamps import YEAR_2001, parse_timestamp
from streaming_matcher.messages.unknown import (
    BACKFILL_FIELDS,
    GROUP_FIELDS,
    NOT_IN_A_BACKFILL,
    ONE_POOL_EACH,
    Owner,
    UnknownField,
    UnknownFieldLog,
    strict_refusal,
)
from streaming_matcher.messages.wrappers import connect_payload, without_frame
from streaming_matcher.model.dispatch import Cancel, Enquiry, Message, ToGroup
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import MAX_ID_LENGTH, Refusal, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.spaces.base import BadLocation

# After a record with rare fields, this many skip the plain parser, as a failed try costs a parse.
_WARY_RECORDS: Final = 16
_PARTY_IN_PAIRS: Final = "party needs a pool of teams, with a team_size; this one makes pairs"


class _Target:
    def __init__(self, name: str, format: Format, extras_of_all: list[str]) -> None:
        self.name = name  # so that all of a pool's requests share one string
        self.format = format
        self.extras = extras_read_by(format)
        # What the parser lets through, though a request here has no use for it.
        self.unread = ["query", *[each for each in extras_of_all if each not in self.extras]]
        self.unread_in_backfill = [
            name
            for name in self.unread + self.extras
            if name in NOT_IN_A_BACKFILL or not (name in self.extras or name in BACKFILL_FIELDS)
        ]
        self.log = UnknownFieldLog(name)


class RequestDecoder:
    def __init__(
        self, formats: Mapping[str, Format], is_on_kafka: bool = False, is_quiet: bool = False
    ) -> None:
        """On Kafka, a time before 2001 is a mistake. A quiet one logs no unknown field."""
        self.unknown_fields = 0  # how many it ignored in the last message that it gave
        extras = sorted({name for format in formats.values() for name in extras_read_by(format)})
        if any(format.seats.has_backfill for format in formats.values()):
            extras += BACKFILL_FIELDS
        self._pools = {name: _Target(name, format, extras) for name, format in formats.items()}
        self._groups: dict[str, list[_Target]] = {}
        for pool in self._pools.values():
            if pool.format.group is not None:
                self._groups.setdefault(pool.format.group, []).append(pool)
        self._has_groups = bool(self._groups)  # only then does it know `GROUP_FIELDS`
        self._parser = Parser(extras, GROUP_FIELDS if self._has_groups else ())
        self._parse_plain = self._parser.parse_plain
        self._wary_for = 0
        self._only_pool = next(iter(formats)) if len(formats) == 1 else None
        self._unread_in_status = ["data", "queued_since", *extras]
        self._unread_in_cancel = [*self._unread_in_status, "query"]
        self._is_on_kafka = is_on_kafka
        self._is_quiet = is_quiet
        self.passed_over: list[UnknownField] | None = None  # a list, for a caller who wants them

    def decode(self, value: bytes | None, default_timestamp: float) -> Message | ToGroup:
        """Raises Refusal, and nothing else, whatever the bytes."""
        if not value:
            raise Refusal("malformed", "the record has no value")
        self.unknown_fields = 0
        try:
            if value[0] == 0:
                value = without_frame(value)
            size = len(value)
            if size > SURELY_SMALL:
                check_size(value)
            if not self._wary_for:
                try:
                    return self._interpret(self._parse_plain(value), None, size, default_timestamp)
                except UNREADABLE:
                    self._wary_for = _WARY_RECORDS
            self._wary_for -= 1
            return self._decode_any(value, default_timestamp)
        except Refusal as refusal:
            self.name_the_request(refusal, value)
            raise

    def name_the_request(self, refusal: Refusal, value: bytes) -> None:
        name_the_request(refusal, value, self._only_pool)

    def _decode_any(
        self, value: bytes, default_timestamp: float, is_payload: bool = False
    ) -> Message | ToGroup:
        parser = self._parser
        try:
            return self._interpret(parser.parse_tidy(value), [], len(value), default_timestamp)
        except UNREADABLE:
            fields = parser.parse(value)
        if fields.id is None and not is_payload and (payload := connect_payload(value)) is not None:
            check_size(payload)
            return self._decode_any(payload, default_timestamp, is_payload=True)
        return self._interpret(fields, parser.strays(value), len(value), default_timestamp)

    def _interpret(
        self, fields: Fields, strays: list[str] | None, size: int, default_timestamp: float
    ) -> Message | ToGroup:
        """`strays` is None for a plain record, in which nothing rare need be looked for."""
        # The usual case of each field is written out, as calls are most of this method's time.
        id, kind, player, stamp = fields.id, fields.type, fields.player, fields.timestamp
        if kind is not None and kind != "request":
            if kind == "backfill":
                return self._interpret_backfill(fields, strays or [], size, default_timestamp)
            return self._interpret_other(fields, strays, default_timestamp)
        if type(id) is not str or not 0 < len(id) <= MAX_ID_LENGTH:
            id = identifier(id, "id")
        name, location, data = fields.pool, fields.location, fields.data
        pool = (self._pools.get(name) if type(name) is str else None) or self._pool_of(fields)
        if player is not None and (type(player) is not str or not 0 < len(player) <= MAX_ID_LENGTH):
            player = identifier(player, "player")
        is_unplaced = location is None and not pool.format.seats.has_teams
        if strays is not None:
            _add_those_sent(strays, fields, pool.unread)
            if is_unplaced and "party" in strays:
                raise Refusal("malformed", _PARTY_IN_PAIRS)
            if location is None and pool.format.seats.has_backfill and "roster" in strays:
                raise Refusal("malformed", 'roster needs a record with "type": "backfill"')
            if strays:
                self._pass_over([UnknownField("request", name) for name in strays], pool)
        search = self._read_search(fields, pool) if self._has_groups else None
        if is_unplaced:
            raise Refusal("malformed", "location is missing")
        try:
            point = None if location is None else pool.format.space.parse(location)
            timestamp = default_timestamp if stamp is None else parse_timestamp(stamp)
        except BadLocation as error:
            raise Refusal("bad_location", str(error)) from None
        except ValueError as bad_time:  # compiled, one name cannot hold both kinds
            raise Refusal("malformed", str(bad_time)) from None
        request = Request(id, pool.name, point, player, pool.format.terms, timestamp)
        request.location = packed(location) if type(location) is dict else location
        request.record_bytes, request.search = size, search
        if data:
            request.data = own_copy(data, "data")
        if strays is not None and fields.queued_since:
            self._read_queued_since(fields.queued_since, request, pool, "request")
        if pool.extras:
            extras = {name: getattr(fields, name) for name in pool.extras}
            if unknown := read_extras(request, extras, pool.format):
                self._pass_over(unknown, pool)
            settle_extras(request, pool.format)
        return request

    def _interpret_backfill(
        self, fields: Fields, strays: list[str], size: int, default_timestamp: float
    ) -> Request:
        id, pool, stamp = identifier(fields.id, "id"), self._pool(fields.pool), fields.timestamp
        if not pool.format.seats.has_backfill:
            raise Refusal("malformed", "a backfill needs a pool with backfill = true")
        _add_those_sent(strays, fields, pool.unread_in_backfill)
        strays += _those_given(fields, ("player", "location", *GROUP_FIELDS))
        if strays:
            self._pass_over([UnknownField("backfill", name) for name in strays], pool)
        try:
            timestamp = default_timestamp if stamp is None else parse_timestamp(stamp)
        except ValueError as error:
            raise Refusal("malformed", str(error)) from None
        request = Request(id, pool.name, None, None, pool.format.terms, timestamp)
        request.record_bytes, request.data = size, own_copy(fields.data, "data")
        self._read_queued_since(fields.queued_since, request, pool, "backfill")
        extras = {name: getattr(fields, name) for name in (*pool.extras, *BACKFILL_FIELDS)}
        if unknown := read_backfill_extras(request, extras, pool.format):
            self._pass_over(unknown, pool)
        settle_extras(request, pool.format)
        return request

    def _interpret_other(
        self, fields: Fields, strays: list[str] | None, default_timestamp: float
    ) -> Message | ToGroup:
        kind, sent_id, sent_player = fields.type, fields.id, fields.player
        if kind != "cancel" and kind != "status":
            kinds = "request, backfill, cancel or status"
            raise Refusal("malformed", f"type must be {kinds}, not {as_json(kind)}")
        if sent_id is None and sent_player is None:
            raise Refusal("malformed", f"id is missing; a {kind} needs an id or a player")
        id: str | None = None if sent_id is None else identifier(sent_id, "id")
        player: str | None = identifier(sent_player, "player") if id is None else None
        group = self._group_named(fields, id) if self._has_groups else None
        pools = group or [self._pool(fields.pool)]
        if self._has_groups:
            strays = (strays or []) + _those_given(fields, ("search",) if group else GROUP_FIELDS)
        if strays is not None or fields.data or fields.location is not None:
            strays = (strays or []) + ["location"] * (fields.location is not None)
            unread = self._unread_in_status if kind == "status" else self._unread_in_cancel
            _add_those_sent(strays, fields, unread)
        if strays:
            strictest = next((pool for pool in pools if pool.format.is_strict), pools[0])
            self._pass_over([UnknownField(kind, name) for name in strays], strictest)
        messages = [_reference(fields, id, player, pool.name, default_timestamp) for pool in pools]
        if group is None:
            return messages[0]
        query = own_copy(fields.query, "query") if kind == "status" else None
        return ToGroup(messages, {"type": kind, "player": player, "query": query})

    def _group_named(self, fields: Fields, id: str | None) -> list[_Target] | None:
        """The pools of the group that a cancel or a status names in place of a pool."""
        name = getattr(fields, "group")  # noqa: B009
        if name is None or fields.pool is not None:
            return None
        if id is not None:
            raise Refusal("malformed", f"a {fields.type} names a group by player; id needs pool")
        if not isinstance(name, str):
            raise Refusal("malformed", f"group must be a string, not {as_json(name)}")
        if name not in self._groups:
            raise Refusal("unknown_pool", f"no group is called {as_json(name)}")
        return self._groups[name]

    def _read_search(self, fields: Fields, pool: _Target) -> str | None:
        search, group = getattr(fields, "search"), getattr(fields, "group")  # noqa: B009
        if group is not None or (search is not None and pool.format.group is None):
            unread = _those_given(fields, ("group",) if pool.format.group else GROUP_FIELDS)
            self._pass_over([UnknownField("request", name) for name in unread], pool)
        if search is None or pool.format.group is None:
            return None
        is_usual = type(search) is str and 0 < len(search) <= MAX_ID_LENGTH
        return search if is_usual else identifier(search, "search")

    def _read_queued_since(
        self, text: msgspec.Raw, request: Request, pool: _Target, owner: Owner
    ) -> None:
        try:
            sent = parsed(text, "queued_since")
            if sent is not None:
                since = parse_timestamp(sent, "queued_since")
                if self._is_on_kafka and since < YEAR_2001:
                    raise ValueError(f"queued_since {as_json(sent)} is before 2001")
                request.queued_since = since
        except (Refusal, ValueError) as error:
            self._pass_over([UnknownField(owner, "queued_since", str(error))], pool)

    def _pass_over(self, unknown: list[UnknownField], pool: _Target) -> None:
        if pool.format.is_strict:
            raise strict_refusal(unknown)
        self.unknown_fields += len(unknown)
        if self.passed_over is not None:
            self.passed_over += unknown
        if not self._is_quiet:
            pool.log.note(unknown)

    def _pool_of(self, request: Fields) -> _Target:
        if self._only_pool is None and request.pool is None and _those_given(request, ("group",)):
            raise Refusal("unknown_pool", f"pool is missing; {ONE_POOL_EACH}")
        return self._pool(request.pool)

    def _pool(self, name: object) -> _Target:
        if name is None:
            name = self._only_pool
            if name is None:
                raise Refusal("unknown_pool", "pool is missing, and several are configured")
        if not isinstance(name, str):
            raise Refusal("malformed", f"pool must be a string, not {as_json(name)}")
        known = self._pools.get(name)
        if known is None:
            raise Refusal("unknown_pool", f"no pool is called {as_json(name)}")
        return known


def _reference(
    fields: Fields, id: str | None, player: str | None, pool: str, default_timestamp: float
) -> Cancel | Enquiry:
    if fields.type == "status":
        return Enquiry(id, player, pool, own_copy(fields.query, "query"))
    if id is not None or fields.timestamp is None:
        return Cancel(id, player, pool, default_timestamp)
    try:
        return Cancel(id, player, pool, parse_timestamp(fields.timestamp))
    except ValueError as error:
        raise Refusal("malformed", str(error)) from None


def _those_given(fields: Fields, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(fields, name, None) is not None]


def _add_those_sent(strays: list[str], fields: Fields, names: list[str]) -> None:
    for name in names:
        if (field := getattr(fields, name)) and is_sent(field):
            strays.append(name)
