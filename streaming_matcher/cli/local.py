"""`demo`, `dev` and `broker`: the commands that start Kafka on this machine."""

import math
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import configure_logging, console, say
from streaming_matcher.cli.signals import Hangups, interrupt_once, run_until_stopped
from streaming_matcher.config.kafka_settings import HttpSettings
from streaming_matcher.errors import require_extra
from streaming_matcher.local.ports import KAFKA_PORT, free_address, free_port


def demo(
    duration: Annotated[
        float | None,
        Option(
            min=0,
            metavar="S",
            help="Stop after S seconds of traffic. Without it, the demo runs until Ctrl-C.",
        ),
    ] = None,
    browser: Annotated[
        bool,
        Option(metavar="", help="Whether to open the live page in a browser, from a terminal."),
    ] = True,
) -> None:
    """Start Kafka, the service and made-up traffic, and show the matching live.

    It has its own pools, and reads no configuration. It needs the extra `broker`.
    """
    require_extra("broker")
    from streaming_matcher.local.broker import LocalBroker
    from streaming_matcher.local.demo import run_demo

    interrupt_once()
    say("Starting Kafka...")
    with suppress(KeyboardInterrupt), LocalBroker() as kafka:
        configure_logging(level="warning")
        listen = free_address(HttpSettings().listen)
        seconds = math.inf if duration is None else duration
        open_page = browser and console.is_terminal
        run_until_stopped(run_demo(kafka.address, listen, seconds, open_page, console))
        interrupt_once()


def dev(
    config: options.Config = None,
    listen: options.GatewayAddress = None,
    kafka_port: Annotated[
        int,
        Option(min=0, max=65535, metavar="N", help="Kafka's port. 0 takes any free port."),
    ] = KAFKA_PORT,
) -> None:
    """Start Kafka, the service and a gateway for your own pools.

    It prints their addresses, and some `curl` commands to try. If Kafka's port or a default port
    is taken, it picks another. SIGHUP reloads the pools. Ctrl-C stops all three, and nothing is
    kept.

    It never uses the addresses or the credentials in `[kafka]`. It needs the extra `broker`.
    """
    require_extra("broker")
    hangups = Hangups()

    from streaming_matcher.local.broker import LocalBroker
    from streaming_matcher.local.dev import check_for_dev, run_dev
    from streaming_matcher.service.reloading import Reloader

    interrupt_once()
    with suppress(KeyboardInterrupt):
        reloader = Reloader(partial(options.settings_from, config, {"gateway.listen": listen}))
        check_for_dev(reloader.running.settings)
        say("Starting Kafka...")
        with LocalBroker(free_port(kafka_port)) as kafka:
            configure_logging(level="warning")
            run_until_stopped(run_dev(reloader, kafka, hangups.next))
            interrupt_once()


def broker(
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port. 0 takes any free port.")
    ] = KAFKA_PORT,
    folder: Annotated[
        Path | None,
        Option(
            "--dir",
            metavar="FOLDER",
            help="Keep the data here, for the next start. Without it, the data is deleted at exit.",
        ),
    ] = None,
) -> None:
    """Run a real single-node Kafka on loopback, until Ctrl-C.

    It prints its address once it is ready. It needs the extra `broker`, but neither Docker nor a
    Java of your own. The first start downloads Kafka's jars.
    """
    require_extra("broker")
    from streaming_matcher.local.broker import LocalBroker

    interrupt_once()
    say("Starting Kafka...")
    with suppress(KeyboardInterrupt), LocalBroker(port, folder) as kafka:
        print(kafka.address, flush=True)
        while True:
            kafka.check()
            time.sleep(0.5)
