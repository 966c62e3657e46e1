"""The W3C `traceparent` header, by which a tracer follows a request to its outcome."""

import re
from collections.abc import Iterable

from streaming_matcher.kafka.transaction import Headers

_NAME = "traceparent"
_PLAUSIBLE = re.compile(rb"[!-~]{1,256}")  # later versions of the format may be longer than 55


def read_traceparent(headers: Iterable[tuple[str, bytes | None]]) -> str | None:
    """The last one counts, as in Kafka's own clients."""
    found = None
    for name, value in headers:
        if name.lower() == _NAME and value and _PLAUSIBLE.fullmatch(value):
            found = value.decode()
    return found


def trace_headers(traceparents: Iterable[str | None]) -> Headers:
    return [(_NAME, each.encode()) for each in traceparents if each is not None]
