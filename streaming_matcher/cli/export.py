"""`export`: prints the requests topic as a trace."""

import math
import sys
import time
from contextlib import aclosing
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.cli.progress import progress_beside_data
from streaming_matcher.cli.signals import run_to_its_end
from streaming_matcher.config.groups import groups_in
from streaming_matcher.config.settings import Settings
from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.traces.stretches import End, relative_end
from streaming_matcher.messages.timestamps import parse_timestamp

_LEAST_TIME = 1e8  # a smaller number is an age that lacks its unit


def export(
    since: Annotated[
        str | None,
        Option(
            metavar="T",
            help="Start at a time such as `2026-01-15T09:30`, at an age such as `'24h ago'`, or "
            "at `+2h` after the oldest record. A bare `2h` is an age. A time with no zone is in "
            "UTC. It goes by Kafka's timestamp of each record.",
        ),
    ] = None,
    until: Annotated[
        str | None, Option(metavar="T", help="End before this time, in the forms of `--since`.")
    ] = None,
    pool: Annotated[
        str | None,
        Option(
            metavar="NAME", help="Take only this pool's records, and cancels that name its group."
        ),
    ] = None,
    group: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Take only the records of this group's pools, as the configuration has them. "
            "`replay` and `evaluate` need them all to see who was matched elsewhere.",
        ),
    ] = None,
    config: options.Config = None,
    servers: options.Servers = None,
) -> None:
    """Print the requests and cancels that Kafka holds, as a file for `replay` and `evaluate`.

    The output is JSON Lines, in the order of Kafka's timestamps. It ends where the topic ended when
    the command began, and leaves a partition sooner once 2,000 records in a row are past `--until`.
    It leaves out `status` questions, and leaves out and counts the records that it cannot read. It
    holds players' names and `data`, so guard it as you guard the topic.

    Each line has a `timestamp` in Unix seconds. That is the record's own, or else Kafka's if its
    own is missing, unreadable, before 2001, or over a minute ahead of Kafka's.

    It needs the ACL Read on the requests topic. It joins no consumer group and commits nothing, so
    the service does not notice it.
    """
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.export import Progress, Selection, export_lines, oldest_time

    now = time.time()
    ends = (
        End(0.0) if since is None else moment(since, "--since", now),
        End(math.inf) if until is None else moment(until, "--until", now),
    )
    if ends[0].is_from_first == ends[1].is_from_first and ends[0] >= ends[1]:
        raise ConfigError("--since must be earlier than --until")
    options.explain_bare_spans(since, until, "ago")
    settings = options.client_settings(config, servers)
    names: list[str | None] = [*settings.pools] or [pool]
    pools, their_group = _pools_and_group(settings, pool, group)
    progress = Progress()

    async def print_lines() -> None:
        cluster = Cluster(settings.kafka)
        first = await oldest_time(cluster) if any(end.is_from_first for end in ends) else 0.0
        start, end = (each.time(first) for each in ends)
        selection = Selection(start, end, pools, names[0] if len(names) == 1 else None, their_group)
        async with aclosing(export_lines(cluster, selection, progress)) as batches:
            async for lines in batches:
                sys.stdout.buffer.writelines(lines)
                sys.stdout.flush()
                show(progress.offsets_read, progress.offsets)

    with progress_beside_data("exporting") as show:
        run_to_its_end(print_lines())
    of_pool = "" if pool is None else f" of pool {quoted(pool)}"
    of_pool += "" if group is None else f" of group {quoted(group)}"
    say(f"Exported {progress.rows:,} record(s){of_pool} from {settings.kafka.requests_topic}.")
    if progress.unreadable:
        say(f"Left out {progress.unreadable:,} record(s) that are neither requests nor cancels.")
    if pool is not None and their_group is not None and len(groups_in(settings)[their_group]) > 1:
        say(
            f"Its players may have been matched in other pools. For replay and evaluate to see "
            f"that, export with --group {quoted(their_group)}."
        )
    elif pool is not None and pool not in settings.pools:
        say("The configuration lacks this pool, so any cancels that name its group are left out.")


def _pools_and_group(
    settings: Settings, pool: str | None, group: str | None
) -> tuple[tuple[str, ...], str | None]:
    if pool is not None and group is not None:
        raise ConfigError("give either --pool or --group")
    if pool is not None:
        return (pool,), settings.pools[pool].group if pool in settings.pools else None
    if group is None:
        return (), None
    if group not in (groups := groups_in(settings)):
        known = f"none of: {', '.join(groups)}" if groups else "in no pool of the configuration"
        raise ConfigError(f"--group {quoted(group)} is {known}. Name the service's with -c FILE.")
    return tuple(groups[group]), group


def moment(text: str, flag: str, now: float) -> End:
    if end := relative_end(text, "ago", now):
        return end
    try:
        seconds = parse_timestamp(text.strip())
    except ValueError:
        seconds = -1
    if seconds != 0 and seconds < _LEAST_TIME:
        raise ConfigError(
            f"{flag} takes a time such as 2026-01-15T09:30:00Z, an age such as '30m ago', or "
            f"how long after the oldest record, such as +2h; not {quoted(text)}"
        )
    return End(seconds)
