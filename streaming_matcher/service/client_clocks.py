"""What the times on Kafka say of clocks. A trace may start at any time, so it has none of this."""

from typing import Final

from streaming_matcher.messages.timestamps import YEAR_2001
from streaming_matcher.model.dispatch import Cancel, Enquiry, Recipient
from streaming_matcher.model.request import Request
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.pools.pool import Pool

_FAR: Final = 10.0  # seconds


class LatestStamp(Recipient):
    """Kafka's time for the last request that it was shown, to check the service's clock by."""

    def __init__(self) -> None:
        self._stamp = 0.0

    def take(self) -> float:
        """The latest time, or 0 if no request has come since the last call."""
        stamp, self._stamp = self._stamp, 0.0
        return stamp

    def submit(self, request: Request, now: float) -> None:
        self._stamp = request.origin[2]

    def cancel(self, cancel: Cancel, now: float) -> None:
        """Ignored, since it may come from an operator's machine, whose clock has no say."""

    def report(self, enquiry: Enquiry, now: float) -> None:
        """Ignored, for the same reason as a cancel."""


def check_timestamp(
    request: Request, pool: Pool, written_after: float, now: float, stats: TransactionStats
) -> None:
    """Replaces an impossible time. One from a clock that is merely off is kept, and reported."""
    timestamp, record_time = request.timestamp, request.origin[2]
    if timestamp < YEAR_2001:
        stats.note_bad_timestamp("impossible", request, timestamp)
        request.timestamp = record_time if record_time >= YEAR_2001 else now
    elif timestamp > now:
        stats.clock_skews.append(timestamp - now)
        if timestamp - now > _FAR:
            stats.note_bad_timestamp("ahead", request, timestamp - now)
    # Not against `now`, or every request in a backlog would seem to have a slow clock.
    # A resend is old by its nature.
    elif (
        behind := min(max(record_time, written_after), now) - timestamp
    ) > _FAR and not pool.knows(request.id, now):
        stats.note_bad_timestamp("behind", request, behind)
