"""The parts of one HTTP call. Each reader raises Problem for what cannot be used."""

import asyncio
from typing import Final
from urllib.parse import unquote

from aiohttp import web
from aiohttp.http import HttpProcessingError

from streaming_matcher.errors import as_json
from streaming_matcher.gateway.answers import MOST_WAIT, Problem
from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.service.tracing import read_trace, trace_headers

_BODY_TIMEOUT: Final = 10.0  # seconds


def names_in_path(request: web.Request) -> tuple[str, str]:
    """The name of the pool, and then the request's id or the player's name."""
    *_, pool, _, name = request.rel_url.raw_parts
    try:  # aiohttp would read %FF as if it were %25FF
        return unquote(pool.encode(), errors="strict"), unquote(name.encode(), errors="strict")
    except UnicodeError:
        raise Problem(400, "malformed", "the path is not percent-encoded UTF-8") from None


def only_parameter(request: web.Request, name: str) -> str | None:
    """The value of the one query parameter that the route takes. Any other is an error."""
    query = request.query
    if others := [key for key in query if key != name]:
        message = f"unknown parameter {as_json(others[0])}; this route takes only {name}"
        raise Problem(400, "malformed", message)
    if len(query) > 1:
        raise Problem(400, "malformed", f"{name} is given more than once")
    return query.get(name)


def wait_of(request: web.Request) -> float:
    text = only_parameter(request, "wait")
    try:
        if 0 <= (wait := float("0" if text is None else text)) <= MOST_WAIT:
            return wait
    except ValueError:
        pass
    message = f"wait must be a number of seconds from 0 to {MOST_WAIT}, not {as_json(text)}"
    raise Problem(400, "malformed", message)


async def body_of(request: web.Request) -> bytes:
    content = request.content
    if content.is_eof() and not content.exception() and content.total_bytes <= MAX_RECORD_BYTES:
        return content.read_nowait()  # as is usual, it came with the headers
    body = b""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT):
            while max(len(body), request.content_length or 0) <= MAX_RECORD_BYTES:
                if content.at_eof():
                    return body
                body += await content.read(MAX_RECORD_BYTES + 1)
    except TimeoutError:
        raise Problem(408, "too_slow", f"the body took over {_BODY_TIMEOUT:g} s") from None
    except (web.RequestPayloadError, HttpProcessingError):
        message = "the body does not fit its Content-Encoding or its Transfer-Encoding"
        raise Problem(400, "malformed", message) from None
    raise Problem(413, "too_large", f"the body has more than {MAX_RECORD_BYTES} bytes")


def trace_of(request: web.Request) -> Headers:
    if "traceparent" not in request.headers:
        return ()
    trace = read_trace((name.decode("latin-1"), value) for name, value in request.raw_headers)
    return trace_headers([trace] if trace else [])
