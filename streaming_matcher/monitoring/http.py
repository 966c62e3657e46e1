"""/metrics, /healthz, /readyz and the live page."""

import os
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import cache
from itertools import chain

from aiohttp import web
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from streaming_matcher.config.kafka_settings import split_address
from streaming_matcher.errors import MatcherError
from streaming_matcher.monitoring.live import add_live_page
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.prometheus import families
from streaming_matcher.turns import in_turns

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


@asynccontextmanager
async def serve_http(listen: str, metrics: Metrics) -> AsyncIterator[str]:
    """Gives the server's URL."""
    host, port = split_address(listen)
    runner = web.AppRunner(_application(metrics), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        with listening(listen):
            await web.TCPSite(runner, host, port).start()
        yield url_of(listen, runner.addresses[0][1])
    finally:
        await runner.cleanup()


@contextmanager
def listening(listen: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        advice = "stop what listens there, or choose another address with --listen"
        raise MatcherError(f"cannot listen on {listen}: {cause}; {advice}") from None


def url_of(listen: str, port: int) -> str:
    return f"http://{listen.rpartition(':')[0]}:{port}/"


def scrape_response(pieces: Iterable[str]) -> web.Response:
    """The pieces of text, after the standard metrics of this process, such as its memory."""
    body = generate_latest(_process_registry()) + "".join(pieces).encode()
    return web.Response(body=body, headers={"Content-Type": _PROMETHEUS_TEXT})


@cache
def _process_registry() -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    return registry


def _application(metrics: Metrics) -> web.Application:
    async def scrape(_: web.Request) -> web.Response:
        pieces: list[str] = []
        await in_turns(map(pieces.append, chain.from_iterable(families(metrics))))
        return scrape_response(pieces)

    async def health(_: web.Request) -> web.Response:
        if metrics.health.hang:
            return web.Response(text=f"{metrics.health.hang}\n", status=503)
        return web.Response(text="alive\n")

    async def readiness(_: web.Request) -> web.Response:
        if metrics.is_ready():
            return web.Response(text="ready\n")
        lines = ["not ready", *(stall.message for stall in metrics.health.stalls)]
        return web.Response(text="\n".join(lines) + "\n", status=503)

    application = web.Application()
    application.router.add_get("/metrics", scrape)
    application.router.add_get("/healthz", health)
    application.router.add_get("/readyz", readiness)
    add_live_page(application, metrics)
    return application
