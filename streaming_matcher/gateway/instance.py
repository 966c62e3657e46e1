"""The running gateway: its start, its reloads, its end, and the routes that need no token."""

import asyncio
import logging
import math
from collections.abc import Collection, Mapping
from itertools import chain

from aiohttp import web

from streaming_matcher.config.pool_builder import formats_of
from streaming_matcher.config.settings import Settings
from streaming_matcher.errors import ConfigError
from streaming_matcher.gateway.bodies import Bodies
from streaming_matcher.gateway.metrics import families
from streaming_matcher.gateway.openapi import openapi_document
from streaming_matcher.gateway.parts import Parts
from streaming_matcher.gateway.routes import Routes
from streaming_matcher.gateway.server import json_response, room_for_connections, serve
from streaming_matcher.gateway.tokens import Tokens
from streaming_matcher.monitoring.health import Reloads
from streaming_matcher.monitoring.http import scrape_response
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.service.clients import prepare_client_topics

log = logging.getLogger(__name__)

_FIXED_KEYS = ("kafka", "gateway.listen", "gateway.token_file", "gateway.max_held")


def check_windows(settings: Settings, retention: float = math.inf) -> None:
    """`retention` is for how many seconds the events topic keeps its records."""
    for name, pool in settings.pools.items():
        if pool.dedupe_window == 0:
            raise ConfigError(
                f"pools.{name}: the gateway needs a dedupe_window of more than 0, or a PUT that is "
                "repeated could be matched twice"
            )
        if pool.dedupe_window > retention:
            raise ConfigError(
                f"pools.{name}: dedupe_window is {pool.dedupe_window:g} s, but the topic "
                f"{settings.kafka.events_topic} keeps its records for only {retention:g} s, and "
                "the gateway reads outcomes from it. Shorten the window, or raise retention.ms."
            )


class Gateway:
    fixed_keys: Collection[str] = _FIXED_KEYS

    def __init__(self, settings: Settings, blueprints: Mapping[str, Blueprint]) -> None:
        check_windows(settings)
        tokens = Tokens(settings.gateway)
        self.url = ""
        self.reloads = Reloads()
        self._settings = settings  # of its start
        self._retention = math.inf
        self._parts = Parts(settings)
        max_held, self._connections = room_for_connections(settings.gateway.max_held)
        self._routes = Routes(self._parts, Bodies(formats_of(blueprints)), tokens, max_held)

    def is_ready(self) -> bool:
        return not self._parts.problems()

    def check(self, settings: Settings) -> None:
        check_windows(settings, self._retention)

    async def reload(self, settings: Settings, blueprints: Mapping[str, Blueprint]) -> None:
        self._parts.configure(settings)
        self._routes.bodies = Bodies(formats_of(blueprints))

    async def run(self) -> None:
        """Until cancelled. It then answers the calls that it holds."""
        parts, listen = self._parts, self._settings.gateway.listen
        server = serve(self._application(), listen, self._connections, parts.let_go)
        tasks: list[asyncio.Task[None]] = []
        try:
            async with server as self.url:
                log.info("gateway at %s", self.url)
                self._retention = await prepare_client_topics(parts.cluster)
                self.check(self._settings)
                tasks = [asyncio.create_task(job) for job in parts.jobs()]
                # Unlike `gather`, this leaves them running for the calls that are still under way.
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
                for task in done:
                    task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await parts.journal.archive.close()

    def _application(self) -> web.Application:
        async def document(_: web.Request) -> web.Response:
            needs_token = self._settings.gateway.token_file is not None
            return json_response(openapi_document(self._routes.bodies.formats, needs_token))

        async def health(_: web.Request) -> web.Response:
            return web.Response(text="alive\n")

        async def readiness(_: web.Request) -> web.Response:
            if problems := self._parts.problems():
                text = "\n".join(["not ready", *problems, ""])
                return web.Response(text=text, status=503, headers={"Retry-After": "1"})
            return web.Response(text="ready\n")

        async def scrape(_: web.Request) -> web.Response:
            series = families(self._parts, self._routes, self.reloads.counts)
            return scrape_response(chain.from_iterable(series))

        application = web.Application()
        self._routes.add_to(application)
        application.router.add_get("/openapi.json", document)
        application.router.add_get("/healthz", health)
        application.router.add_get("/readyz", readiness)
        application.router.add_get("/metrics", scrape)
        return application
