"""The ways in which a request can end, for all that count outcomes."""

from typing import Final

from streaming_matcher.pools.events import MATCHED_ELSEWHERE, Cancelled, Cleared, Outcome

ENDINGS: Final = ("match", "cleared", "cancelled", "replaced", MATCHED_ELSEWHERE)
MATCH: Final = ENDINGS.index("match")
CLEARED: Final = ENDINGS.index("cleared")
CANCELLED: Final = ENDINGS.index("cancelled")
# The last two end no wait: another request goes on with it, or another pool counts it.
REPLACED: Final = ENDINGS.index("replaced")
ELSEWHERE: Final = ENDINGS.index(MATCHED_ELSEWHERE)


def ending_of(event: Outcome) -> int:
    if not isinstance(event, Cancelled):
        return CLEARED if isinstance(event, Cleared) else MATCH
    if event.reason == "replaced":
        return REPLACED
    return ELSEWHERE if event.reason == MATCHED_ELSEWHERE else CANCELLED
