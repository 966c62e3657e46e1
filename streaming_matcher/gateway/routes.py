"""The routes under /v1."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Final, Literal
from urllib.parse import unquote

from aiohttp import web
from aiohttp.http import HttpProcessingError

from streaming_matcher.errors import as_json
from streaming_matcher.gateway.answers import MOST_WAIT, Answer, Problem, Waiting
from streaming_matcher.gateway.bodies import Bodies, as_problem, cancel_of
from streaming_matcher.gateway.parts import Parts
from streaming_matcher.gateway.server import error_response, json_response
from streaming_matcher.gateway.stream import Stream
from streaming_matcher.gateway.tokens import Tokens
from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.messages.parsing import MAX_RECORD_BYTES
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.service.tracing import read_trace, trace_headers

log = logging.getLogger(__name__)

MOST_STREAMS: Final = 200
_BODY_TIMEOUT: Final = 10.0  # seconds
_READER_TIMEOUT: Final = 30.0  # for a stream's reader to take one chunk

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
Held = Literal["poll", "stream"]


class Routes:
    def __init__(self, parts: Parts, bodies: Bodies, tokens: Tokens, max_held: int) -> None:
        self.bodies = bodies
        self.max_held = max_held
        self.held: dict[str, int] = {"poll": 0, "stream": 0}
        self.responses: Counter[tuple[str, int]] = Counter()  # by route and status
        self.errors: Counter[str] = Counter()  # by cause
        self.slow_readers = 0
        self._parts = parts
        self._desk = parts.desk
        self._tokens = tokens

    def add_to(self, application: web.Application) -> None:
        # aiohttp's own pattern for a name leaves out braces.
        request, player = (
            f"/v1/pools/{{pool:[^/]+}}/{k}/{{name:[^/]+}}" for k in ("requests", "players")
        )
        for method, path, handler in (
            ("PUT", request, self.put),
            ("GET", request, self.get),
            ("DELETE", request, self.delete),
            ("GET", player, self.player),
            ("GET", "/v1/events", self.events),
        ):
            application.router.add_route(method, path, handler, name=handler.__name__)
        application.middlewares.append(web.middleware(lambda r, handler: self._guarded(r, handler)))

    async def put(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        record = self.bodies.record_of(pool, id, await _body_of(request))
        return await self._write(request, pool, id, record, wait)

    async def delete(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        return await self._write(request, pool, id, cancel_of(pool, id), wait)

    async def get(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        with self._holding("poll", wait > 0):
            return json_response(await self._desk.read(pool, id, wait))

    async def player(self, request: web.Request) -> web.Response:
        pool, player, wait = self._read_call(request, "player")
        with self._holding("poll", wait > 0):
            return json_response(await self._desk.read_player(pool, player, wait))

    async def events(self, request: web.Request) -> web.StreamResponse:
        if (pool := _parameter(request, "pool")) is not None:
            self.bodies.check_pool(pool)
        with self._holding("stream"):
            stream = Stream(self._parts.journal, pool)
            if cursor := request.headers.get("Last-Event-ID"):
                await stream.resume(cursor)
            # Without the second header, nginx would gather events before it passed them on.
            headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
            response = web.StreamResponse(headers=headers | {"Content-Type": "text/event-stream"})
            await response.prepare(request)
            self.responses["events", 200] += 1  # now, as most end by a reader who hangs up
            await self._send_events(stream, request, response)
        return response

    async def _send_events(
        self, stream: Stream, request: web.Request, response: web.StreamResponse
    ) -> None:
        try:
            async for chunk in stream.chunks(lambda: self._parts.watches.is_closing):
                self._authorize(request)  # a token may be withdrawn meanwhile
                async with asyncio.timeout(_READER_TIMEOUT):
                    await response.write(chunk)
        except (Problem, ConnectionError):
            pass  # a reader that comes back is told why
        except TimeoutError:
            self.slow_readers += 1
            if request.transport is not None:
                request.transport.abort()

    async def _write(
        self, request: web.Request, pool: str, id: str, record: bytes, wait: float
    ) -> web.Response:
        with self._holding("poll", wait > 0):
            answer: Answer = await self._desk.write(pool, id, record, _trace_of(request), wait)
        return json_response(answer, 202 if isinstance(answer, Waiting) else 200)

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        try:
            if request.path.startswith("/v1/"):
                self._authorize(request)
            response = await handler(request)
        except Exception as error:
            problem = _as_problem(error, request)
            self.errors[problem.cause] += 1
            response = error_response(problem)
            if isinstance(error, web.HTTPMethodNotAllowed):
                response.headers["Allow"] = error.headers["Allow"]
        if route and not response.prepared:
            self.responses[route, response.status] += 1
        return response

    def _authorize(self, request: web.Request) -> None:
        self._tokens.check(request.headers.get("Authorization", ""))

    def _read_call(self, request: web.Request, field: str) -> tuple[str, str, float]:
        """The pool, the request's id or the player, and how long to wait."""
        *_, pool, _, name = request.rel_url.raw_parts
        try:  # aiohttp would read %FF as if it were %25FF
            pool, name = (unquote(part.encode(), errors="strict") for part in (pool, name))
            self.bodies.check_pool(pool)
            return pool, identifier(name, field), _wait_of(request)
        except UnicodeError:
            raise Problem(400, "malformed", "the path is not percent-encoded UTF-8") from None
        except Refusal as refusal:
            raise as_problem(refusal) from None

    @contextmanager
    def _holding(self, kind: Held, is_held: bool = True) -> Iterator[None]:
        """Around all that needs Kafka."""
        self._parts.check_caught_up()
        if is_held and sum(self.held.values()) >= self.max_held:
            message = (
                f"{self.max_held} calls are held already (max_held); try again, or without wait"
            )
            raise Problem(503, "too_many_held", message)
        if kind == "stream" and self.held[kind] >= MOST_STREAMS:
            raise Problem(503, "too_many_held", f"{MOST_STREAMS} streams are open already")
        self.held[kind] += is_held
        try:
            yield
        finally:
            self.held[kind] -= is_held


def _as_problem(error: Exception, request: web.Request) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, web.HTTPMethodNotAllowed):
        allowed = ", ".join(sorted(error.allowed_methods))
        return Problem(405, "wrong_method", f"this path takes {allowed}, not {request.method}")
    if isinstance(error, web.HTTPNotFound):
        advice = "/openapi.json lists the routes, and a slash in a name is written %2F"
        return Problem(404, "unknown_route", f"there is no such path; {advice}")
    if not isinstance(error, ConnectionError):
        log.error("a call failed because of a bug, which we would like to hear of", exc_info=error)
    return Problem(500, "internal_error", "a bug kept the gateway from answering; see its log")


def _parameter(request: web.Request, name: str) -> str | None:
    """The only one that the route takes."""
    query = request.query
    if others := [key for key in query if key != name]:
        message = f"unknown parameter {as_json(others[0])}; this route takes only {name}"
        raise Problem(400, "malformed", message)
    if len(query) > 1:
        raise Problem(400, "malformed", f"{name} is given more than once")
    return query.get(name)


def _wait_of(request: web.Request) -> float:
    text = _parameter(request, "wait")
    try:
        if 0 <= (wait := float("0" if text is None else text)) <= MOST_WAIT:
            return wait
    except ValueError:
        pass
    message = f"wait must be a number of seconds from 0 to {MOST_WAIT}, not {as_json(text)}"
    raise Problem(400, "malformed", message)


async def _body_of(request: web.Request) -> bytes:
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


def _trace_of(request: web.Request) -> Headers:
    if "traceparent" not in request.headers:
        return ()
    trace = read_trace((name.decode("latin-1"), value) for name, value in request.raw_headers)
    return trace_headers([trace] if trace else [])
