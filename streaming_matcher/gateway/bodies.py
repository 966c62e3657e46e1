"""From a call's body to the record that is sent, checked by the service's own decoder."""

import time
from collections.abc import Mapping

import msgspec

from streaming_matcher.errors import as_json
from streaming_matcher.gateway.answers import Cause, Problem
from streaming_matcher.messages.as_sent import parsed
from streaming_matcher.messages.codec import UNREADABLE, decode_object, encode
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES, check_size, not_an_object
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.messages.unknown import UnknownField
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal, identifier

_MOST_WARNINGS = 5
_CAUSES: dict[str, Cause] = {"bad_location": "bad_location", "too_large": "too_large"}


class Bodies:
    def __init__(self, formats: Mapping[str, Format]) -> None:
        self.formats = formats
        # The service logs the fields that it ignores.
        self._decoder = RequestDecoder(formats, is_on_kafka=True, is_quiet=True)

    def check_pool(self, pool: str) -> None:
        if pool not in self.formats:
            raise Problem(404, "unknown_pool", f"no pool is called {as_json(pool)}")

    def record_of(self, pool: str, id: str, body: bytes) -> tuple[bytes, list[str]]:
        """The body with the path's pool and id, and what the pool will ignore. Raises Problem."""
        record, unknown = body, list[UnknownField]()
        self._decoder.passed_over = unknown
        try:
            check_size(body)
            fields = _fields_of(body)
            _check_against_path(fields, {"id": id, "pool": pool})
            record = encode({**fields, "id": id, "pool": pool})
            self._decoder.decode(record, time.time())
        except Refusal as refusal:
            raise as_problem(refusal, 413 if len(record) > MAX_RECORD_BYTES else 400) from None
        return record, [f"the pool ignores the {each}" for each in unknown[:_MOST_WARNINGS]]


def cancel_of(pool: str, id: str) -> bytes:
    return encode({"type": "cancel", "pool": pool, "id": id})


def as_problem(refusal: Refusal, status: int = 400) -> Problem:
    return Problem(status, _CAUSES.get(refusal.reason, "malformed"), str(refusal))


def _fields_of(body: bytes) -> dict[str, msgspec.Raw]:
    if not body:
        raise Refusal("malformed", 'the body is empty; send JSON, such as {"location": 1500}')
    try:
        return decode_object(body)
    except UNREADABLE as error:
        raise not_an_object(body, error) from None


def _check_against_path(fields: dict[str, msgspec.Raw], path: dict[str, str]) -> None:
    for name, wanted in path.items():
        sent = parsed(fields[name], name) if name in fields else None
        if sent is not None and identifier(sent, name) != wanted:
            message = f"the body's {name} is {as_json(sent)}, but the path's is {as_json(wanted)}"
            raise Refusal("malformed", message)
    kind = parsed(fields["type"], "type") if "type" in fields else None
    if kind not in (None, "request", "backfill"):
        advice = {"cancel": "; to cancel, use DELETE", "status": "; for a status, use GET"}
        message = f"type must be request or backfill, not {as_json(kind)}"
        raise Refusal("malformed", message + advice.get(str(kind), ""))
