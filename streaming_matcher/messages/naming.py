"""Whose record was refused, as far as that can be read, even past a NaN or a 1e999."""

import msgspec

from streaming_matcher.messages.codec import UNREADABLE
from streaming_matcher.messages.lenient import lenient_fields
from streaming_matcher.messages.parsing import MAX_SALVAGE_BYTES
from streaming_matcher.messages.wrappers import connect_payload, without_frame
from streaming_matcher.model.refusal import Refusal, identifier


def name_the_request(refusal: Refusal, value: bytes, only_pool: str | None) -> None:
    if (fields := _naming_fields(value)) is not None:
        refusal.request_id = _name(fields.get("id", "null"))
        refusal.player = _name(fields.get("player", "null"))
        pool = fields.get("pool", "null")
        refusal.pool = only_pool if pool == "null" else _name(pool)


def name_the_player(refusal: Refusal, player: str | None, value: bytes) -> None:
    """Names the player in a pool's own refusal. A cancel by id keeps none, so `value` is read."""
    if player is None and b'"player' in value:
        player = _name((_naming_fields(value) or {}).get("player", "null"))
    refusal.player = player


def _naming_fields(value: bytes) -> dict[str, str] | None:
    value = without_frame(value[:MAX_SALVAGE_BYTES])
    if b'"payload"' in value:
        value = connect_payload(value) or value
    return lenient_fields(value.decode(errors="replace"), "id", "pool", "player")


def _name(json: str) -> str | None:
    try:
        return identifier(msgspec.json.decode(json), "")
    except (Refusal, *UNREADABLE):
        return None
