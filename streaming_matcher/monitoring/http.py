"""/metrics, /healthz, /readyz and the live page."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import Metric, generate_latest
from prometheus_client.registry import Collector

from streaming_matcher.config.kafka_settings import split_address
from streaming_matcher.errors import MatcherError
from streaming_matcher.monitoring.live import add_live_page
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.prometheus import registry_for

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


@asynccontextmanager
async def serve_http(listen: str, metrics: Metrics) -> AsyncIterator[str]:
    """Gives the server's URL."""
    host, port = split_address(listen)
    runner = web.AppRunner(_application(metrics), access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            advice = "stop what listens there, or choose another address with --listen"
            raise MatcherError(f"cannot listen on {listen}: {cause}; {advice}") from None
        yield f"http://{listen.rpartition(':')[0]}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _application(metrics: Metrics) -> web.Application:
    registry = registry_for(metrics)

    async def scrape(_: web.Request) -> web.Response:
        # Read between two commits, so the figures agree. Printing them can take long.
        collected = _Collected(registry.collect())
        body = await asyncio.to_thread(generate_latest, collected)
        return web.Response(body=body, headers={"Content-Type": _PROMETHEUS_TEXT})

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readiness(_: web.Request) -> web.Response:
        if metrics.is_ready():
            return web.Response(text="ready\n")
        return web.Response(text="not ready\n", status=503)

    application = web.Application()
    application.router.add_get("/metrics", scrape)
    application.router.add_get("/healthz", health)
    application.router.add_get("/readyz", readiness)
    add_live_page(application, metrics)
    return application


class _Collected(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = list(families)

    def collect(self) -> list[Metric]:
        return self._families
