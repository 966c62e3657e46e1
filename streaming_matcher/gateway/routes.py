"""The routes under /v1."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Final, Literal

from aiohttp import web

from streaming_matcher.gateway.answers import Problem, Waiting
from streaming_matcher.gateway.bodies import Bodies, as_problem, cancel_of
from streaming_matcher.gateway.calls import (
    body_of,
    names_in_path,
    only_parameter,
    trace_of,
    wait_of,
)
from streaming_matcher.gateway.parts import Parts
from streaming_matcher.gateway.server import error_response, json_response
from streaming_matcher.gateway.stream import Stream
from streaming_matcher.gateway.tokens import Tokens
from streaming_matcher.model.refusal import Refusal, identifier

log = logging.getLogger(__name__)

MOST_STREAMS: Final = 200
_READER_TIMEOUT: Final = 30.0  # seconds, for a stream's reader to take one chunk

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
        request = "/v1/pools/{pool:[^/]+}/requests/{id:[^/]+}"
        for method, path, handler in (
            ("PUT", request, self.put),
            ("GET", request, self.get),
            ("DELETE", request, self.delete),
            ("GET", "/v1/pools/{pool:[^/]+}/players/{player:[^/]+}", self.player),
            ("GET", "/v1/events", self.events),
        ):
            application.router.add_route(method, path, handler, name=handler.__name__)
        application.middlewares.append(web.middleware(lambda r, handler: self._guarded(r, handler)))

    async def put(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        record, warnings = self.bodies.record_of(pool, id, await body_of(request))
        return await self._write(request, pool, id, record, wait, warnings)

    async def delete(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        return await self._write(request, pool, id, cancel_of(pool, id), wait, [])

    async def get(self, request: web.Request) -> web.Response:
        pool, id, wait = self._read_call(request, "id")
        with self._holding("poll", wait > 0):
            return json_response(await self._desk.read(pool, id, wait))

    async def player(self, request: web.Request) -> web.Response:
        pool, player, wait = self._read_call(request, "player")
        with self._holding("poll", wait > 0):
            return json_response(await self._desk.read_player(pool, player, wait))

    async def events(self, request: web.Request) -> web.StreamResponse:
        if (pool := only_parameter(request, "pool")) is not None:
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
        self,
        request: web.Request,
        pool: str,
        id: str,
        record: bytes,
        wait: float,
        warnings: list[str],
    ) -> web.Response:
        with self._holding("poll", wait > 0):
            answer = await self._desk.write(pool, id, record, trace_of(request), wait)
        if not isinstance(answer, Waiting):
            return json_response(answer)
        answer.warnings = warnings or None
        return json_response(answer, 202)

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        route = request.match_info.route.name
        try:
            if route or request.path.startswith("/v1/"):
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
        pool, name = names_in_path(request)
        self.bodies.check_pool(pool)
        try:
            return pool, identifier(name, field), wait_of(request)
        except Refusal as refusal:
            raise as_problem(refusal) from None

    @contextmanager
    def _holding(self, kind: Held, is_held: bool = True) -> Iterator[None]:
        """Wraps each call that needs Kafka, and refuses it before the start or over a limit."""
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
