"""Between a waiting request and its record, under settings that may have changed meanwhile."""

from typing import Any, Final

import msgspec

from streaming_matcher.messages.codec import decode_extras
from streaming_matcher.messages.extras import keep_limits_aside, read_extras, write_extras
from streaming_matcher.messages.locations import packed, unpacked
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.pools.events import Refusal
from streaming_matcher.request import NO_PARTITION, Party, Request
from streaming_matcher.service.changelog.records import NO_EXTRAS, RULES_VERSION, VERSION, Waiting
from streaming_matcher.spaces.base import BadLocation

_NO_DATA: Final = msgspec.Raw(b"null")


def as_stored(request: Request) -> Waiting:
    data: Any = _NO_DATA if request.data is None else request.data
    location: Any = request.location
    partition, _, time = request.origin
    extras, trace = write_extras(request), request.trace
    return Waiting(
        VERSION if extras is None else RULES_VERSION,
        request.pool,
        request.id,
        location,
        request.timestamp,
        request.player,
        data,
        (partition, time) if request.players() and partition != NO_PARTITION else None,
        None if trace is None else trace[0],
        NO_EXTRAS if extras is None else msgspec.Raw(extras),
        "" if trace is None else trace[1],
    )


def revive(record: Waiting, model: CostModel, now: float) -> Request | None:
    """None where it no longer fits its pool."""
    location = unpacked(record.location)
    request = _bare(record, location, now)
    extras = bytes(record.extras) or b"{}"
    if record.extras:
        sent = decode_extras(extras)
        if sent.side and not model.sides:  # it would meet its own side
            return None
        if not model.request_limits:
            keep_limits_aside(request, sent)
    try:
        if location is not None or model.teams is None:
            request.point = model.space.parse(location)
        read_extras(request, extras, model)
    except (BadLocation, Refusal):
        return None
    return request


def as_sent(record: Waiting, now: float) -> Request:
    """Fit for no pool, but for an outcome that shows it as it came."""
    request = _bare(record, unpacked(record.location), now)
    sent = decode_extras(bytes(record.extras) or b"{}")
    request.side = msgspec.json.decode(sent.side) if sent.side else None
    if sent.party:
        request.party = Party([None] * len(msgspec.json.decode(sent.party)), [], sent.party.copy())
    return request


def _bare(record: Waiting, location: object, now: float) -> Request:
    data = None if record.data == _NO_DATA else record.data.copy()
    timestamp, kept = min(record.timestamp, now), packed(location)
    request = Request(record.id, record.pool, kept, None, timestamp, record.player, data)
    request.record_size = len(record.id) + len(record.data) + len(record.extras)
    request.record_size += len(kept) if isinstance(kept, msgspec.Raw) else 0
    if record.traceparent is not None:
        request.trace = record.traceparent, record.tracestate
        request.record_size += len(record.traceparent) + len(record.tracestate)
    if record.origin is not None:
        request.origin = (record.origin[0], -1, record.origin[1])
    return request
