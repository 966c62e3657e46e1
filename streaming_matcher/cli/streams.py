"""`send` and `tail`: the commands that write to Kafka and read from it.

They import the Kafka client only when called, which keeps the other commands quick to start.
"""

import sys
from collections.abc import Iterator
from contextlib import aclosing
from typing import Annotated

from typer import Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import say
from streaming_matcher.cli.progress import with_progress
from streaming_matcher.cli.rejections import foreseen_rejections
from streaming_matcher.cli.signals import run_to_its_end, run_until_stopped
from streaming_matcher.config.pool_builder import build_pools, spaces_of
from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.reading import read_trace

_LARGEST_VALUE = 1_000_000


def send(
    file: options.Trace,
    config: options.Config = None,
    servers: options.Servers = None,
    speed: Annotated[
        float,
        Option(metavar="X", help="Send X times as fast as it happened. `inf` makes no pauses."),
    ] = 1.0,
    pool: options.Pool = None,
    columns: options.Columns = None,
    encoding: options.Encoding = None,
    dates: options.Dates = None,
    decimal: options.Decimals = None,
    zone: options.Zone = None,
) -> None:
    """Send a file of requests to Kafka, as if they were happening now.

    The rows keep the pauses between their timestamps, and each is stamped with the time when it is
    sent. A row with no `id` gets its number, so a file that is sent twice gives duplicates.

    Give it the service's configuration. It then warns of rows that will be rejected, and can read
    the columns for choices, roles, backfills and groups.
    """
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.clients import Outgoing, send_paced

    if not speed > 0:
        raise ConfigError("--speed must be more than 0; inf sends with no pauses")
    settings = options.client_settings(config, servers)
    blueprints = build_pools(settings) if settings.pools else {}
    reading = options.trace_options(settings, columns, pool, encoding, dates, decimal, zone)
    rows = read_trace(file, spaces_of(blueprints), reading, needs_times=False)
    options.explain_other_pools(rows, pool)
    if len(rows.largest.record(0)) > _LARGEST_VALUE:
        line = rows.largest.line
        raise ConfigError(f"{file}, line {line}: too large for Kafka; nothing was sent")
    rejections = foreseen_rejections(rows, blueprints, is_quiet=False)
    if 0 < rejections.count < len(rows):
        say(f"{rejections.count:,} bad row(s) will be rejected:{rejections.causes()}")
    only_pool = next(iter(blueprints)) if len(blueprints) == 1 else None

    def records() -> Iterator[Outgoing]:
        for row in with_progress(rows, len(rows), "sending"):
            name = (row.group or only_pool) if row.pool is None else row.pool
            key = name.encode() if name is not None else None
            yield (row.timestamp - rows.first_time) / speed, key, row.record

    if (seconds := (rows.last_time - rows.first_time) / speed) > 10:
        say(f"Sending {len(rows):,} rows takes {seconds:,.0f} s; --speed makes it faster.")
    run_to_its_end(send_paced(Cluster(settings.kafka), records()))
    say(f"Sent {len(rows):,} record(s) to {settings.kafka.requests_topic}.")
    rejections.fail_if_all_of(len(rows), "will be")


def tail(
    config: options.Config = None,
    servers: options.Servers = None,
    from_beginning: Annotated[
        bool,
        Option(
            "--from-beginning",
            metavar="",
            help="Start at the oldest event that Kafka holds, instead of the next new one.",
        ),
    ] = False,
    count: Annotated[int | None, Option(min=1, metavar="N", help="Stop after N events.")] = None,
) -> None:
    """Print the service's events as they happen, as JSON Lines.

    It shows only committed events, and runs until Ctrl-C. It joins no consumer group.
    """
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.clients import tail_events

    settings = options.client_settings(config, servers)

    async def print_events() -> None:
        left = count or sys.maxsize
        async with aclosing(tail_events(Cluster(settings.kafka), from_beginning)) as fetches:
            async for events in fetches:
                sys.stdout.buffer.writelines(event + b"\n" for event in events[:left])
                sys.stdout.flush()
                if (left := left - len(events)) <= 0:
                    return

    run_until_stopped(print_events())
