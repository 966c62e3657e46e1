"""`export`: prints the requests topic as a trace."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import aclosing, contextmanager
from typing import Annotated

from rich.progress import Progress as Bar
from typer import Exit, Option

from streaming_matcher.cli import options
from streaming_matcher.cli.console import console, say
from streaming_matcher.cli.signals import run_until_stopped
from streaming_matcher.errors import INTERRUPTED, ConfigError, quoted
from streaming_matcher.messages.timestamps import parse_timestamp

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_AGE_PART = re.compile(r"(\d+(?:\.\d+)?)\s*([smhdw])\s*")
_LEAST_TIME = 1e8  # a smaller number is an age that lacks its unit
_LINE_INTERVAL = 5.0


def export(
    since: Annotated[
        str | None, Option(metavar="T", help="A time, or an age such as 24h. Default: the oldest.")
    ] = None,
    until: Annotated[str | None, Option(metavar="T", help="Likewise. Default: now.")] = None,
    pool: Annotated[str | None, Option(metavar="NAME", help="Only this pool's records.")] = None,
    config: options.Config = None,
    servers: options.Servers = None,
) -> None:
    """Print the requests and cancels in Kafka as a trace, for `replay -` and `evaluate -`."""
    from streaming_matcher.kafka.cluster import Cluster
    from streaming_matcher.service.export import Progress, Selection, export_lines

    now = time.time()
    start = 0.0 if since is None else moment(since, "--since", now)
    end = math.inf if until is None else moment(until, "--until", now)
    if start >= end:
        raise ConfigError("--since must be earlier than --until")
    settings = options.settings_from(config, {"kafka.bootstrap_servers": servers}, needs_file=False)
    names: list[str | None] = [*settings.pools] or [pool]
    selection = Selection(start, end, pool, names[0] if len(names) == 1 else None)
    progress = Progress()

    async def print_lines() -> None:
        async with aclosing(export_lines(Cluster(settings.kafka), selection, progress)) as batches:
            async for lines in batches:
                sys.stdout.buffer.writelines(lines)
                sys.stdout.flush()
                show(progress.offsets_read, progress.offsets)

    with _progress_display() as show:
        if not run_until_stopped(print_lines()):
            raise Exit(INTERRUPTED)
    of_pool = "" if pool is None else f" of pool {quoted(pool)}"
    say(f"Exported {progress.rows:,} record(s){of_pool} from {settings.kafka.requests_topic}.")
    if progress.unreadable:
        say(f"Left out {progress.unreadable:,} record(s) that are neither requests nor cancels.")


def moment(text: str, flag: str, now: float) -> float:
    """Unix seconds, from a time or from an age."""
    age = text.strip().lower()
    if age and not _AGE_PART.sub("", age):
        return max(0.0, now - sum(float(n) * _UNITS[unit] for n, unit in _AGE_PART.findall(age)))
    try:
        seconds = parse_timestamp(text.strip())
    except ValueError:
        seconds = -1
    if seconds != 0 and seconds < _LEAST_TIME:
        raise ConfigError(
            f"{flag} takes a time such as 2026-01-15T09:30:00Z, or an age such as 90s, 30m, 24h "
            f"or 7d, not {quoted(text)}"
        )
    return seconds


@contextmanager
def _progress_display() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line now and then."""
    if console.is_terminal and not sys.stdout.isatty():
        with Bar(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("exporting", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    next_line = time.monotonic() + _LINE_INTERVAL

    def show(done: int, total: int) -> None:
        nonlocal next_line
        if time.monotonic() > next_line:
            next_line = time.monotonic() + _LINE_INTERVAL
            say(f"exporting: {done:,} of {total:,}")

    yield show
