"""The fields of a request that its pool must turn on: a side, limits of its own, and a party."""

import logging
import math
from typing import Any, Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import UNREADABLE, Extras, decode_extras, encode
from streaming_matcher.messages.fields import identifier
from streaming_matcher.messages.limits import read_limits
from streaming_matcher.messages.parties import read_party
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.pools.events import Refusal
from streaming_matcher.request import OwnLimits, Request

log = logging.getLogger(__name__)

_LIMITS: Final = ("avoid", "max_difference", "max_wait")
_BYTES_A_NAME: Final = 150  # that a player in a list takes once it is parsed
_LOOK_AT_EVERY: Final = 101  # records, once that many have been looked at


def takes_extras(model: CostModel) -> bool:
    return bool(model.sides or model.request_limits or model.teams)


def read_extras(request: Request, value: bytes, model: CostModel) -> None:
    """Adds to the request what the pool reads of a JSON object. Raises Refusal."""
    if not takes_extras(model):
        return
    extras = decode_extras(value)
    if model.sides:
        request.side = _side(_parsed(extras.side, "side"), model)
    if model.request_limits:
        fields = {name: _parsed(getattr(extras, name), name) for name in _LIMITS}
        if sent := {name: field for name, field in fields.items() if field is not None}:
            request.limits = read_limits(sent, model.space)
            request.record_size += _BYTES_A_NAME * len(request.limits.avoid)
    if model.teams is not None:
        read_party(request, extras.party, model.space, model.teams)
        request.record_size += _BYTES_A_NAME * request.size()


def keep_limits_aside(request: Request, extras: Extras) -> None:
    """While its pool reads none, they bind nobody. They are kept for when it reads them again."""
    if sent := {name: field.copy() for name in _LIMITS if (field := getattr(extras, name))}:
        request.limits = OwnLimits(sent, frozenset(), [], math.inf)


def write_extras(request: Request) -> bytes | None:
    """What `read_extras` needs to read them again, if the request has any."""
    if request.limits is None and request.side is None and request.party is None:
        return None
    fields: dict[str, Any] = {} if request.limits is None else dict(request.limits.sent)
    if request.side is not None:
        fields["side"] = request.side
    if request.party is not None and request.party.sent is not None:
        fields["party"] = request.party.sent
    return encode(fields) if fields else None


class IgnoredFields:
    """Says once if clients send what their pool does not read, such as a block list."""

    def __init__(self) -> None:
        self._records = 0
        self._reported: set[tuple[str, str]] = set()

    def look_for(self, value: bytes, pool: str, model: CostModel) -> None:
        self._records += 1
        if self._records > _LOOK_AT_EVERY and self._records % _LOOK_AT_EVERY:
            return
        extras = decode_extras(value)
        keys = {} if model.request_limits else dict.fromkeys(_LIMITS, "request_limits = true")
        keys |= {} if model.sides else {"side": "sides"}
        keys |= {} if model.teams else {"party": "team_size"}
        for field, key in keys.items():
            is_sent = bytes(getattr(extras, field)) not in (b"", b"null")
            if is_sent and (pool, key) not in self._reported:
                self._reported.add((pool, key))
                log.warning(
                    "pool %s ignores the field %s; %s turns it on", quoted(pool), field, key
                )


def _parsed(text: msgspec.Raw, field: str) -> Any:
    try:
        return msgspec.json.decode(text) if text else None
    except UNREADABLE as error:
        raise Refusal("malformed", f"{field} is not valid JSON: {error}") from None


def _side(side: object, model: CostModel) -> str:
    wanted = identifier(side, "side") if type(side) is int else side
    for name in model.sides:
        if name == wanted:
            return name
    names = " or ".join(map(quoted, model.sides))
    found = "is missing; it must be" if side is None else f"is {quoted(side)}, but must be"
    raise Refusal("malformed", f"side {found} {names}")
