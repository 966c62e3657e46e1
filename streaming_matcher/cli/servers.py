"""`run` and `gateway`: the commands that serve until they are stopped.

They import the Kafka client only when called, which keeps the other commands quick to start.
"""

import asyncio
import gc
from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import configure_logging
from streaming_matcher.cli.signals import Hangups, run_until_stopped
from streaming_matcher.config.settings import Settings
from streaming_matcher.pools.blueprint import Blueprint

if TYPE_CHECKING:
    from streaming_matcher.service.reloading import Server


class LogFormat(StrEnum):
    text = "text"
    json = "json"


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"


_Format = Annotated[
    LogFormat,
    Option(
        envvar="STREAMING_MATCHER_LOG_FORMAT", show_envvar=False, help="json: an object a line."
    ),
]
_Level = Annotated[
    LogLevel,
    Option(
        envvar="STREAMING_MATCHER_LOG_LEVEL", show_envvar=False, help="debug adds Kafka's client."
    ),
]


def run(
    config: options.Config = None,
    servers: options.Servers = None,
    listen: Annotated[
        str | None, Option(metavar="HOST:PORT", help="For the live page, metrics and probes.")
    ] = None,
    log_format: _Format = LogFormat.text,
    log_level: _Level = LogLevel.info,
) -> None:
    """Run the service. SIGHUP reloads the pools, and SIGINT or SIGTERM stops it cleanly."""
    hangups = Hangups()  # before all that takes time

    from streaming_matcher.service.instance import Service

    configure_logging(log_format is LogFormat.json, log_level)
    _serve(Service, config, {"kafka.bootstrap_servers": servers, "http.listen": listen}, hangups)


def gateway(
    config: options.Config = None,
    servers: options.Servers = None,
    listen: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Beyond loopback, it needs a token_file.")
    ] = None,
    log_format: _Format = LogFormat.text,
    log_level: _Level = LogLevel.info,
) -> None:
    """Run an HTTP front door to the service, for a game's backend. SIGHUP reloads the pools."""
    hangups = Hangups()

    from streaming_matcher.gateway.instance import Gateway

    configure_logging(log_format is LogFormat.json, log_level)
    gc.freeze()  # with thousands of calls held, a full collection is a long pause, so few are made
    gc.set_threshold(20_000, 10, 30)
    _serve(Gateway, config, {"kafka.bootstrap_servers": servers, "gateway.listen": listen}, hangups)


def _serve(
    make: "Callable[[Settings, Mapping[str, Blueprint]], Server]",
    config: Path | None,
    flags: Mapping[str, object],
    hangups: Hangups,
) -> None:
    from streaming_matcher.service.reloading import Reloader

    reloader = Reloader(partial(options.settings_from, config, flags))

    async def serve() -> None:
        server = make(reloader.running.settings, reloader.running.blueprints)
        reloading = asyncio.create_task(reloader.run(hangups.next, server))
        try:
            await server.run()
        finally:
            reloading.cancel()

    run_until_stopped(serve())
