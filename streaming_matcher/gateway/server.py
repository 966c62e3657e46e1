"""The HTTP server: its connections, and errors as JSON."""

import asyncio
import logging
import resource
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Final

from aiohttp import web

from streaming_matcher.config.kafka_settings import split_address
from streaming_matcher.gateway.answers import Error, Problem
from streaming_matcher.gateway.links import PATIENCE
from streaming_matcher.messages.codec import encode
from streaming_matcher.monitoring.http import listening, url_of

log = logging.getLogger(__name__)

SPARE_CONNECTIONS: Final = 2_000  # beside those that are held
_SPARE_FILES: Final = 500  # for Kafka's connections, and those that are about to be closed
_IDLE_TIMEOUT: Final = 75.0  # seconds; longer than most load balancers keep a connection
_BACKLOG: Final = 4_096
_ACCEPTED_AT_ONCE: Final = 100
_HEADERS_OF: Final = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def json_response(value: object, status: int = 200) -> web.Response:
    return web.Response(
        body=encode(value) + b"\n",  # for those who use curl
        status=status,
        content_type="application/json",
        headers={"Cache-Control": "no-store", **_HEADERS_OF.get(status, {})},
    )


def error_response(problem: Problem) -> web.Response:
    return json_response(Error(problem.cause, str(problem)), problem.status)


def room_for_connections(max_held: int) -> tuple[int, int]:
    """How many can be held, and how many can be open in all."""
    wanted = max_held + SPARE_CONNECTIONS + _SPARE_FILES
    if (files := _allow_files(wanted)) >= wanted:
        return max_held, max_held + SPARE_CONNECTIONS
    connections = max(files // 2, files - _SPARE_FILES)
    held = min(max_held, max(connections // 2, connections - SPARE_CONNECTIONS))
    if held < max_held:
        log.warning("only %d calls can be held, as `ulimit -n` allows %d files", held, files)
    return held, connections


def _allow_files(wanted: int) -> int:
    """Raises this process's limit, as far as it may. Returns how many of them it can open."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft, hard = (
        wanted if each == resource.RLIM_INFINITY else min(each, wanted) for each in limits
    )
    if soft < hard:
        with suppress(ValueError, OSError):  # macOS has a further limit of its own
            resource.setrlimit(resource.RLIMIT_NOFILE, (hard, limits[1]))
            return hard
    return soft


class _Connection(web.RequestHandler):
    """aiohttp's own errors are text, and it logs the line that it cannot read, token and all."""

    def __init__(self, server: web.Server, room: "_Room") -> None:
        loop = asyncio.get_running_loop()
        super().__init__(server, loop=loop, keepalive_timeout=_IDLE_TIMEOUT)
        self._room = room

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._room.left -= 1
        if self._room.left < 0:
            self.force_close()

    def connection_lost(self, exc: BaseException | None) -> None:
        self._room.left += 1
        super().connection_lost(exc)

    def log_access(self, *_: object, **__: object) -> None:
        """The metrics count calls."""

    def log_exception(self, *_: object, **__: object) -> None:
        """Only a client's bad bytes get here, as the routes catch all else."""

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        super().handle_error(request, status, exc, message)  # raises if an answer has begun
        said = f"this is not valid HTTP, or its path or a header is too long ({type(exc).__name__})"
        response = error_response(Problem(400, "malformed", said))
        response.force_close()
        return response


class _Room:
    """How many more connections may be open. All of them share one."""

    def __init__(self, left: int) -> None:
        self.left = left


@asynccontextmanager
async def serve(
    application: web.Application, listen: str, connections: int, let_go: Callable[[], None]
) -> AsyncIterator[str]:
    """Gives the server's URL. At the end it calls `let_go`, and lets calls under way finish."""
    runner = web.AppRunner(application, handler_cancellation=True, shutdown_timeout=PATIENCE)
    await runner.setup()
    server, room = runner.server, _Room(connections)
    assert server is not None
    try:
        with listening(listen):
            listener = await asyncio.get_running_loop().create_server(
                lambda: _Connection(server, room), *split_address(listen), backlog=_ACCEPTED_AT_ONCE
            )
        for each in listener.sockets:  # asyncio would accept its whole backlog in one turn
            with each.dup() as same:
                same.listen(_BACKLOG)
        try:
            yield url_of(listen, listener.sockets[0].getsockname()[1])
        finally:
            listener.close()
            let_go()
    finally:
        await runner.cleanup()
