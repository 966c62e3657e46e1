"""`move`: takes a stopped service to another cluster."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.cli.signals import run_until_stopped
from streaming_matcher.config.loading import load_settings
from streaming_matcher.errors import INTERRUPTED, ConfigError


def move(
    to: Annotated[
        Path | None,
        Option(metavar="FILE", help="The new configuration. Variables do not apply to it."),
    ] = None,
    with_events: Annotated[
        bool,
        Option("--with-events", metavar="", help="Also copy the events that gateways answer from."),
    ] = False,
    reopen: Annotated[
        bool,
        Option(
            "--reopen", metavar="", help="Take a move back, if the service never ran at its target."
        ),
    ] = False,
    config: options.Config = None,
) -> None:
    """Move a stopped service to another cluster, with all who wait. It is safe to run again."""
    from streaming_matcher.gateway.index import GRACE
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.relocation import move as relocation

    if reopen == (to is not None):
        raise ConfigError("give either --to or --reopen")
    settings = options.settings_from(config)
    # A variable would give both ends one address, or one cluster the other's password.
    target = None if to is None else load_settings(to, {}).kafka
    window = max((pool.dedupe_window for pool in settings.pools.values()), default=0)

    async def carry_out() -> None:
        origin = Cluster(settings.kafka)
        if target is None:
            was_sealed = await relocation.reopen(origin)
            say("The service may run here again." if was_sealed else "Nothing was sealed here.")
        elif moved := await relocation.move(
            origin, Cluster(target), with_events * (window + GRACE)
        ):
            say(
                f"Moved {moved.waiting:,} waiting request(s), {moved.unread:,} unread record(s) "
                f"and {moved.events:,} event(s) to {target.bootstrap_servers}."
            )
        else:
            say("The move is done, and no client has written to the old cluster since.")

    if not run_until_stopped(carry_out()):
        raise Exit(INTERRUPTED)
