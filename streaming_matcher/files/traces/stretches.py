"""A stretch of a trace, between two times."""

import math
import re
from collections.abc import Iterator
from itertools import dropwhile, takewhile

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.dates import Times
from streaming_matcher.files.numbers import Numbers
from streaming_matcher.files.traces.reading import Trace
from streaming_matcher.files.traces.rows import Row, TraceOptions

_DURATION = re.compile(r"\+?(\d+(?:\.\d+)?) ?([smhd])")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


class Stretch:
    """Each end is a time, or how long after the trace's first row, as in 90m."""

    def __init__(self, since: str | None, until: str | None, options: TraceOptions) -> None:
        self._since = _end("--since", since, options) if since else (-math.inf, False)
        self._until = _end("--until", until, options) if until else (math.inf, False)

    def of(self, trace: Trace) -> Iterator[Row]:
        since, until = (
            seconds + (trace.first_time if is_relative else 0)
            for seconds, is_relative in (self._since, self._until)
        )
        rows = dropwhile(lambda row: row.timestamp < since, trace)
        return takewhile(lambda row: row.timestamp < until, rows)


def _end(option: str, text: str, options: TraceOptions) -> tuple[float, bool]:
    """Seconds, and whether they count from the first row."""
    if duration := _DURATION.fullmatch(text):
        return float(duration[1]) * _SECONDS[duration[2]], True
    times = Times(lambda: [text], Numbers(), option, options.day_first, options.zone)
    try:
        return times.seconds(text), False
    except ValueError:
        raise ConfigError(
            f"{option} takes a time such as 2026-01-15T18:00Z, or how long after the first row, "
            f"such as 90m or 2h; not {quoted(text)}"
        ) from None
