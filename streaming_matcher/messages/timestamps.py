"""The `timestamp` field."""

from datetime import UTC, datetime
from typing import Final

from streaming_matcher.errors import quoted

_MILLISECONDS_FROM: Final = 1e11
_YEAR_10000: Final = 253_402_300_800.0


def parse_timestamp(value: object) -> float:
    """Unix seconds from RFC 3339 text, or from Unix seconds or milliseconds. Raises ValueError."""
    if type(value) is float and 0.0 <= value < _MILLISECONDS_FROM:
        return value
    if isinstance(value, str):
        seconds = _parse_text(value)
    elif isinstance(value, (float, int)) and not isinstance(value, bool):
        if not value < _YEAR_10000 * 1000:
            raise ValueError(f"timestamp {quoted(value)} is too large for seconds or milliseconds")
        seconds = float(max(value, -1)) if value < _MILLISECONDS_FROM else value / 1000
    else:
        raise ValueError(f"timestamp must be a number or RFC 3339 text, not {quoted(value)}")
    if seconds < 0:
        raise ValueError(f"timestamp {quoted(value)} is before 1970")
    return seconds


def unix_seconds(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _parse_text(text: str) -> float:
    try:
        return unix_seconds(datetime.fromisoformat(text.upper()))
    except ValueError:
        raise ValueError(f"timestamp {quoted(text)} is not an RFC 3339 date") from None
