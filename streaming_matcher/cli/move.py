"""`move`: takes a stopped service to another cluster."""

from pathlib import Path
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.cli.signals import run_to_its_end
from streaming_matcher.config.loading import load_settings
from streaming_matcher.errors import ConfigError


def move(
    to: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The configuration for the new cluster. Environment variables do not apply to "
            "it, so name its secrets with `_file` keys.",
        ),
    ] = None,
    with_events: Annotated[
        bool,
        Option(
            "--with-events",
            metavar="",
            help="Also copy the events of the last `dedupe_window`, which gateways answer from. "
            "Consumers then see those again, so leave it out if you have no gateways.",
        ),
    ] = False,
    reopen: Annotated[
        bool,
        Option(
            "--reopen",
            metavar="",
            help="In place of `--to`: undo a move, so that the service may run on the old cluster "
            "again. Use it only if the service never ran on the new one, and delete its topics "
            "there first.",
        ),
    ] = False,
    config: options.Config = None,
) -> None:
    """Move a stopped service to another Kafka cluster, with everyone who waits.

    `--config` describes the old cluster. Stop the gateways, other producers and every instance
    first. The command copies the service's state and the unread requests, and seals the old
    changelog so that no instance starts there by mistake.

    If it is cut off, run it again. Once the service runs on the new cluster, another run changes
    nothing, and fails if a client still writes to the old one.
    """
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

    run_to_its_end(carry_out())
