"""`status`: asks the running service about one request, or a player's in a group."""

import sys
from contextlib import aclosing
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.cli.signals import run_to_its_end
from streaming_matcher.config.groups import groups_in
from streaming_matcher.errors import ConfigError


def status(
    id: Annotated[
        str | None, Option("--id", metavar="ID", help="The id of a request or a backfill.")
    ] = None,
    player: Annotated[
        str | None, Option(metavar="NAME", help="The player to ask about, in place of `--id`.")
    ] = None,
    pool: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The pool to ask. May be left out if the service has only one."
        ),
    ] = None,
    group: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Ask each pool of this group about `--player`, in place of `--pool`. If the "
            "configuration does not describe the group, the command waits out `--timeout`.",
        ),
    ] = None,
    timeout: Annotated[
        float, Option(metavar="S", help="How many seconds to wait for the answer.")
    ] = 10,
    config: options.Config = None,
    servers: options.Servers = None,
) -> None:
    """Ask the running service whether a request waits, for how long, and why.

    It asks through Kafka, and prints the `status` event that answers. So it needs the ACLs Write on
    the requests topic and Read on the events topic.

    The exit status is 2 if the service does not know the pool. It is 1 if no answer comes in time,
    as when the service is down or far behind.
    """
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.enquiry import ask_status

    if (id is None) == (player is None):
        raise ConfigError("give either --id or --player")
    if group is not None and (pool is not None or player is None):
        raise ConfigError("--group goes with --player, in place of --pool")
    if not timeout > 0:
        raise ConfigError("--timeout must be more than 0")
    try:
        f"{pool}{group}{id}{player}".encode()
    except UnicodeError:
        raise ConfigError("--pool, --group, --id and --player must be text in UTF-8") from None
    settings = options.client_settings(config, servers)
    about = {"pool": pool, "group": group, "id": id, "player": player}
    pools = groups_in(settings).get(group or "", {})

    async def print_answers() -> None:
        async with aclosing(ask_status(Cluster(settings.kafka), about, pools, timeout)) as answers:
            async for answer in answers:
                sys.stdout.buffer.write(answer + b"\n")
                sys.stdout.flush()

    run_to_its_end(print_answers())
    if group is not None and not pools:
        say(
            f"These answers came within {timeout:g} s, and some may be missing: the configuration "
            "does not say which pools the group has. Name the service's with -c FILE."
        )
