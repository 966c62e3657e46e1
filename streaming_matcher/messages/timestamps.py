"""The times in a record: `timestamp` and `queued_since`."""

import re
from datetime import UTC, datetime
from typing import Final

from streaming_matcher.errors import as_json

YEAR_2001: Final = 978_307_200.0  # on Kafka, any earlier is a zero, an uptime or a wrong unit
_MILLISECONDS_FROM: Final = 1e11
_YEAR_10000: Final = 253_402_300_800
_NUMBER: Final = re.compile(r"\s*[+-]?\d+(\.\d*)?([eE][+-]?\d+)?\s*", re.ASCII)


def parse_timestamp(value: object, field: str = "timestamp") -> float:
    """Unix seconds from RFC 3339 text, or from a number, which may be in a string.

    A number's size tells its unit: seconds, or milli-, micro- or nanoseconds. Raises ValueError.
    """
    if type(value) is float and 0.0 <= value < _MILLISECONDS_FROM:
        return value
    if isinstance(value, str):
        seconds = _parse_text(value, field)
    elif isinstance(value, (float, int)) and not isinstance(value, bool):
        seconds = _in_seconds(value, field)
    else:
        raise ValueError(f"{field} must be a number or RFC 3339 text, not {as_json(value)}")
    if seconds < 0:
        raise ValueError(f"{field} {as_json(value)} is before 1970")
    return seconds


def unix_seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _in_seconds(number: float | int, field: str) -> float:
    if number < _MILLISECONDS_FROM:
        return float(max(number, -1))
    for per_second in (1000, 1_000_000, 1_000_000_000):
        if number < _YEAR_10000 * per_second:
            return number / per_second
    raise ValueError(f"{field} {as_json(number)} is too large, even for nanoseconds")


def _parse_text(text: str, field: str) -> float:
    is_number = _NUMBER.fullmatch(text) is not None
    # Eight digits are a date, as in 20260115. Python would read some longer numbers as dates too.
    if not is_number or len(text) == 8:
        try:
            return unix_seconds(datetime.fromisoformat(text.upper()))
        except ValueError:
            if not is_number:
                raise ValueError(
                    f"{field} {as_json(text)} is not an RFC 3339 date or a number"
                ) from None
    return _in_seconds(int(text) if text.isdigit() and len(text) < 30 else float(text), field)
