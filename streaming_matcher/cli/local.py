"""`demo` and `broker`: the commands that start Kafka on this machine."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from streaming_matcher.cli.console import configure_logging, console, say
from streaming_matcher.cli.signals import interrupt_once, run_until_stopped
from streaming_matcher.errors import require_extra

_KAFKA_PORT = 9092
_HTTP_PORT = 9464


def demo(
    duration: Annotated[
        float | None, Option(min=0, metavar="S", help="Stop after S seconds of traffic.")
    ] = None,
    browser: Annotated[
        bool, Option(metavar="", help="Open the live page, when on a terminal.")
    ] = True,
) -> None:
    """Start Kafka, the service and made-up traffic, and show the matching live."""
    require_extra("broker")
    from streaming_matcher.local.broker import LocalBroker
    from streaming_matcher.local.demo import run_demo
    from streaming_matcher.local.ports import HOST, free_port

    interrupt_once()
    say("Starting Kafka...")
    with suppress(KeyboardInterrupt), LocalBroker() as kafka:
        configure_logging(level="warning")
        listen = f"{HOST}:{free_port(_HTTP_PORT)}"
        seconds = math.inf if duration is None else duration
        open_page = browser and console.is_terminal
        run_until_stopped(run_demo(kafka.address, listen, seconds, open_page, console))
        interrupt_once()


def broker(
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="0 takes any free port.")
    ] = _KAFKA_PORT,
    folder: Annotated[
        Path | None,
        Option("--dir", metavar="D", help="Keep the data here. Default: a temporary folder."),
    ] = None,
) -> None:
    """Run a real single-node Kafka on loopback, and print its address once it is ready."""
    require_extra("broker")
    from streaming_matcher.local.broker import LocalBroker

    interrupt_once()
    say("Starting Kafka...")
    with suppress(KeyboardInterrupt), LocalBroker(port, folder) as kafka:
        print(kafka.address, flush=True)
        while True:
            kafka.check()
            time.sleep(0.5)
