"""Timestamps on Kafka that cannot be right. A trace may start at any time, so it has none."""

from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.monitoring.metrics import TransactionStats

_YEAR_2001: Final = 978_307_200.0  # any earlier is a zero, an uptime or a wrong unit
_FAR: Final = 10.0  # seconds


def check_timestamp(
    request: Request, written_after: float, now: float, stats: TransactionStats
) -> None:
    """Replaces an impossible time. One from a clock that is merely off is kept, and reported."""
    timestamp, record_time = request.timestamp, request.origin[2]
    if timestamp < _YEAR_2001:
        stats.note_bad_timestamp("impossible", request, timestamp)
        request.timestamp = record_time if record_time >= _YEAR_2001 else now
    elif timestamp > now:
        stats.clock_skews.append(timestamp - now)
        if timestamp - now > _FAR:
            stats.note_bad_timestamp("ahead", request, timestamp - now)
    # Not against `now`, or every request in a backlog would seem to have a slow clock.
    elif (behind := min(max(record_time, written_after), now) - timestamp) > _FAR:
        stats.note_bad_timestamp("behind", request, behind)
