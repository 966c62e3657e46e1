"""`status`: asks the running service about one request."""

import sys
from typing import Annotated

from typer import Exit, Option

from streaming_matcher.cli import options
from streaming_matcher.cli.signals import run_until_stopped
from streaming_matcher.errors import INTERRUPTED, ConfigError


def status(
    pool: Annotated[
        str | None, Option(metavar="NAME", help="May be left out if the service has one pool.")
    ] = None,
    id: Annotated[
        str | None, Option(metavar="X", help="The id of a request or a backfill.")
    ] = None,
    player: Annotated[str | None, Option(metavar="X", help="The player who waits.")] = None,
    timeout: Annotated[float, Option(metavar="S", help="How long to wait for the answer.")] = 10,
    config: options.Config = None,
    servers: options.Servers = None,
) -> None:
    """Ask the running service whether a request waits, for how long, and why."""
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.enquiry import ask_status

    if (id is None) == (player is None):
        raise ConfigError("give either --id or --player")
    if not timeout > 0:
        raise ConfigError("--timeout must be more than 0")
    try:
        f"{pool}{id}{player}".encode()
    except UnicodeError:
        raise ConfigError("--pool, --id and --player must be text in UTF-8") from None
    settings = options.settings_from(config, {"kafka.bootstrap_servers": servers}, needs_file=False)

    async def print_answer() -> None:
        answer = await ask_status(Cluster(settings.kafka), pool, id, player, timeout)
        sys.stdout.buffer.write(answer + b"\n")

    if not run_until_stopped(print_answer()):
        raise Exit(INTERRUPTED)
