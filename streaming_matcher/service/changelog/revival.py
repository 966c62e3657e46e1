"""From a stored request to one that waits again, under settings that may have changed."""

import msgspec

from streaming_matcher.messages.codec import decode_extras
from streaming_matcher.messages.extras import read_extras
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.pools.events import Refusal
from streaming_matcher.request import Party, Request
from streaming_matcher.service.changelog.records import Waiting
from streaming_matcher.spaces.base import BadLocation


def revive(record: Waiting, model: CostModel | None, now: float) -> tuple[Request, bool]:
    """And whether its pool, if that is still there, can take it."""
    data = None if bytes(record.data) == b"null" else record.data.copy()
    timestamp = min(record.timestamp, now)
    request = Request(record.id, record.pool, record.location, None, timestamp, record.player, data)
    request.traceparent = record.traceparent
    if record.origin is not None:
        request.origin = (record.origin[0], -1, record.origin[1])
    extras = bytes(record.extras) or b"{}"
    if model is not None and _fits(request, extras, model):
        return request, True

    sent = decode_extras(extras)  # so that its outcome shows it as it came
    request.side = msgspec.json.decode(sent.side) if sent.side else None
    if sent.party:
        request.party = Party(msgspec.json.decode(sent.party), [], sent.party.copy())
    return request, False


def _fits(request: Request, extras: bytes, model: CostModel) -> bool:
    try:
        if request.location is not None or model.teams is None:
            request.point = model.space.parse(request.location)
        read_extras(request, extras, model)
    except (BadLocation, Refusal):
        return False
    return True
