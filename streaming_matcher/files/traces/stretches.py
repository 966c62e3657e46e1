"""A stretch of traffic, between two times."""

import math
import re
import time
from collections.abc import Iterator
from itertools import dropwhile, takewhile
from typing import Literal, NamedTuple

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.dates import Times
from streaming_matcher.files.numbers import Numbers
from streaming_matcher.files.traces.reading import Trace
from streaming_matcher.files.traces.rows import Row, TraceOptions

_PART = re.compile(r"(\d+(?:\.\d+)?)\s*([smhdw])\s*")
_SPAN = re.compile(rf"(?P<plus>\+)?(?P<parts>(?:{_PART.pattern})+)(?P<ago>ago)?")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


class End(NamedTuple):
    """A Unix time, or so many seconds after the first record."""

    seconds: float
    is_from_first: bool = False

    def time(self, first_time: float) -> float:
        return self.seconds + (first_time if self.is_from_first else 0)


def relative_end(text: str, bare: Literal["ago", "+"], now: float) -> End | None:
    """`2h ago` counts back from now, and `+2h` on from the first record. `2h` is read as `bare`."""
    span = _SPAN.fullmatch(text.strip().lower())
    if span is None or (span["plus"] and span["ago"]):
        return None
    seconds = sum(float(count) * _SECONDS[unit] for count, unit in _PART.findall(span["parts"]))
    if (span["plus"] or span["ago"] or bare) == "+":
        return End(seconds, is_from_first=True)
    return End(max(0.0, now - seconds))


def is_bare_span(text: str) -> bool:
    span = _SPAN.fullmatch(text.strip().lower())
    return span is not None and not (span["plus"] or span["ago"])


class Stretch:
    def __init__(self, since: str | None, until: str | None, options: TraceOptions) -> None:
        self._since = _end("--since", since, options) if since else End(-math.inf)
        self._until = _end("--until", until, options) if until else End(math.inf)

    def of(self, trace: Trace) -> Iterator[Row]:
        since, until = self._since.time(trace.first_time), self._until.time(trace.first_time)
        rows = dropwhile(lambda row: row.timestamp < since, trace)
        return takewhile(lambda row: row.timestamp < until, rows)


def _end(option: str, text: str, options: TraceOptions) -> End:
    if end := relative_end(text, "+", time.time()):
        return end
    times = Times(lambda: [text], Numbers(), option, options.day_first, options.zone)
    try:
        return End(times.seconds(text))
    except ValueError:
        raise ConfigError(
            f"{option} takes a time such as 2026-01-15T18:00Z, how long after the first row, such "
            f"as +90m, or an age such as '2h ago'; not {quoted(text)}"
        ) from None
