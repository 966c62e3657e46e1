"""Between a waiting request and its record, under settings that may have changed meanwhile."""

from typing import Any, Final

import msgspec

from streaming_matcher.messages.as_sent import packed, unpacked
from streaming_matcher.messages.extras import (
    decode_extras,
    keep_rule_fields,
    read_backfill_extras,
    read_extras,
    settle_extras,
    write_extras,
)
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import NO_PARTITION, Request
from streaming_matcher.model.roles import FIELD as ROLES
from streaming_matcher.model.terms import Terms
from streaming_matcher.service.changelog.records import (
    CHOICES_VERSION,
    NO_EXTRAS,
    RULES_VERSION,
    SEATS_VERSION,
    VERSION,
    Waiting,
)
from streaming_matcher.spaces.base import BadLocation, Point

_NO_DATA: Final = msgspec.Raw(b"null")


def as_stored(request: Request) -> Waiting:
    data = _NO_DATA if request.data is None else request.data
    location: Any = request.location
    partition, _, time = request.origin
    extras, trace = write_extras(request), request.trace
    return Waiting(
        VERSION if extras is None else _version_with_extras(request),
        request.pool,
        request.id,
        location,
        request.timestamp,
        request.player,
        data,
        (partition, time) if request.claims() and partition != NO_PARTITION else None,
        None if trace is None else trace[0],
        NO_EXTRAS if extras is None else msgspec.Raw(extras),
        "" if trace is None else trace[1],
        request.queued_since if request.queued_since < request.timestamp else None,
        None if request.backfill is None else request.backfill.room,
        request.search,
    )


def revive(record: Waiting, format: Format, now: float) -> Request | None:
    """The request, or None if it no longer fits its pool. Unknown fields were reported before."""
    location, extras = unpacked(record.location), decode_extras(bytes(record.extras) or b"{}")
    if extras["side"] and not format.sides:  # it would meet its own side
        return None
    if record.room is not None and not format.seats.has_backfill:
        return None
    try:
        has_members = location is None and format.seats.has_teams
        point = None if has_members else format.space.parse(location)
        request = _request(record, location, point, format.terms, now)
        if record.extras:
            keep_rule_fields(request, extras)
        if record.room is None:
            read_extras(request, extras, format)
        else:
            read_backfill_extras(request, extras, format)
        settle_extras(request, format)
    except (BadLocation, Refusal):
        return None
    if request.backfill is not None and request.backfill.room != record.room:
        return None  # its game has the seats that it began with, and could be overfilled
    return request


def as_sent(record: Waiting, now: float) -> Request:
    """A request that fits no pool, and serves only for an outcome that shows it as it came."""
    extras = decode_extras(bytes(record.extras) or b"{}")
    terms = Terms(side=unpacked(extras["side"]) if extras["side"] else None)
    request = _request(record, unpacked(record.location), None, terms, now)
    if extras["party"]:
        request.party = extras["party"].copy()
        request.set_members(request.members * len(unpacked(request.party)), None)
    if record.room is not None:
        request.backfill = Backfill(unpacked(extras["game"]), None, extras["roster"].copy())
        request.size = sum(record.room)
    return request


def _version_with_extras(request: Request) -> int:
    """Choices and roles that its pool does not read bind nobody, so any release may skip them."""
    has_roles = any(each.values is not None and ROLES in each.values for each in request.members)
    if has_roles or request.backfill is not None:
        return SEATS_VERSION
    is_bound = any(options is not None for options in request.wishes)
    return CHOICES_VERSION if is_bound else RULES_VERSION


def _request(record: Waiting, location: object, point: Point, terms: Terms, now: float) -> Request:
    timestamp = min(record.timestamp, now)
    request = Request(record.id, record.pool, point, record.player, terms, timestamp)
    request.location = kept = packed(location)
    request.search = record.search
    request.data = None if record.data == _NO_DATA else record.data.copy()
    request.record_bytes = len(record.id) + len(record.data) + len(record.extras)
    request.record_bytes += len(record.search or "")
    request.record_bytes += len(kept) if isinstance(kept, msgspec.Raw) else 0
    if record.traceparent is not None:
        request.trace = record.traceparent, record.tracestate
        request.record_bytes += len(record.traceparent) + len(record.tracestate)
    if record.queued_since is not None:
        request.queued_since = record.queued_since
    if record.origin is not None:
        request.origin = (record.origin[0], -1, record.origin[1])
    return request
