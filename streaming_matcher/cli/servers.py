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
from streaming_matcher.config.kafka_settings import HttpSettings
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
        metavar="text|json",
        envvar="STREAMING_MATCHER_LOG_FORMAT",
        help="With `json`, each line of the log is a JSON object.",
    ),
]
_Level = Annotated[
    LogLevel,
    Option(
        metavar="LEVEL",
        envvar="STREAMING_MATCHER_LOG_LEVEL",
        help="`warning`, `info` or `debug`. The last adds the log of the Kafka client.",
    ),
]


def run(
    config: options.Config = None,
    servers: options.Servers = None,
    listen: Annotated[
        str | None,
        Option(
            metavar="HOST:PORT",
            help="Where to serve the live page, metrics and health checks. Overrides "
            "`http.listen`.",
            show_default=HttpSettings.model_fields["listen"].default,
        ),
    ] = None,
    log_format: _Format = LogFormat.text,
    log_level: _Level = LogLevel.info,
) -> None:
    """Run the service, which reads requests from Kafka and writes their outcomes there.

    Instances with the same `kafka.group_id` share the work. SIGHUP reloads the pools, and SIGINT or
    SIGTERM stops it cleanly.
    """
    hangups = Hangups()  # before all that takes time

    from streaming_matcher.service.instance import Service

    configure_logging(log_format is LogFormat.json, log_level)
    _serve(Service, config, {"kafka.bootstrap_servers": servers, "http.listen": listen}, hangups)


def gateway(
    config: options.Config = None,
    servers: options.Servers = None,
    listen: options.GatewayAddress = None,
    log_format: _Format = LogFormat.text,
    log_level: _Level = LogLevel.info,
) -> None:
    """Run the HTTP gateway, for a game's backend that does not speak Kafka.

    Give it the same configuration as the service, which must run too. It stores nothing, so any
    number can run side by side. SIGHUP reloads the pools, and SIGINT or SIGTERM stops it cleanly.
    """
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
