"""The `timestamp` field."""

import re
from datetime import UTC, datetime
from typing import Final

from streaming_matcher.errors import quoted

_MILLISECONDS_FROM: Final = 1e11
_YEAR_10000: Final = 253_402_300_800
_NUMBER: Final = re.compile(r"\s*[+-]?\d+(\.\d*)?([eE][+-]?\d+)?\s*", re.ASCII)


def parse_timestamp(value: object) -> float:
    """Unix seconds from RFC 3339 text, or from a number, which may be in a string.

    A number's size tells its unit: seconds, or milli-, micro- or nanoseconds. Raises ValueError.
    """
    if type(value) is float and 0.0 <= value < _MILLISECONDS_FROM:
        return value
    if isinstance(value, str):
        seconds = _parse_text(value)
    elif isinstance(value, (float, int)) and not isinstance(value, bool):
        seconds = _in_seconds(value)
    else:
        raise ValueError(f"timestamp must be a number or RFC 3339 text, not {quoted(value)}")
    if seconds < 0:
        raise ValueError(f"timestamp {quoted(value)} is before 1970")
    return seconds


def unix_seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _in_seconds(number: float | int) -> float:
    if number < _MILLISECONDS_FROM:
        return float(max(number, -1))
    for per_second in (1000, 1_000_000, 1_000_000_000):
        if number < _YEAR_10000 * per_second:
            return number / per_second
    raise ValueError(f"timestamp {quoted(number)} is too large, even for nanoseconds")


def _parse_text(text: str) -> float:
    is_number = _NUMBER.fullmatch(text) is not None
    # Eight digits are a date, as in 20260115. Python would read some longer numbers as dates too.
    if not is_number or len(text) == 8:
        try:
            return unix_seconds(datetime.fromisoformat(text.upper()))
        except ValueError:
            if not is_number:
                raise ValueError(
                    f"timestamp {quoted(text)} is not an RFC 3339 date or a number"
                ) from None
    return _in_seconds(int(text) if text.isdigit() and len(text) < 30 else float(text))
