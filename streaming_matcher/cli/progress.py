"""How far a long command has come: a bar on a terminal, and otherwise a line now and then."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.progress import Progress, track

from streaming_matcher.cli.console import console, say

Item = TypeVar("Item")
Show = Callable[[int, int], None]  # how many are done, and of how many

_LINE_INTERVAL = 10.0


def with_progress(
    items: Iterable[Item], total: int, doing: str, prints_data: bool = False
) -> Iterator[Item]:
    if _has_room_for_a_bar(prints_data):
        yield from track(items, doing, total, console=console, transient=True)
        return
    show = _in_lines(doing)
    for done, item in enumerate(items):
        show(done, total)
        yield item


@contextmanager
def progress_beside_data(doing: str) -> Iterator[Show]:
    """For work that prints data, and learns its total as it goes."""
    if _has_room_for_a_bar(prints_data=True):
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(doing, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    else:
        yield _in_lines(doing)


def _has_room_for_a_bar(prints_data: bool) -> bool:
    return console.is_terminal and not (prints_data and sys.stdout.isatty())


def _in_lines(doing: str) -> Show:
    next_line = time.monotonic() + _LINE_INTERVAL

    def show(done: int, total: int) -> None:
        nonlocal next_line
        if time.monotonic() > next_line:
            next_line = time.monotonic() + _LINE_INTERVAL
            say(f"{doing}: {done:,} of {total:,}")

    return show
