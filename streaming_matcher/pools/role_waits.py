"""How long the players of each role have lately waited."""

import math
from collections import deque
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import Cast
from streaming_matcher.model.request import Request

_RECENT: Final = 31  # Waits of each role. By judgement: enough for a rough median.
_FEWEST: Final = 3  # By judgement: fewer give no median worth telling.
_STALE_AFTER: Final = 900.0  # Seconds. By judgement. docs/messages.md states it.


class RoleWaits:
    """A wait counts for its player's first choice, or with no one such, for the role they got.

    A party waits for all of its roles at once, so only solo players count. A clear counts as a
    wait without end, so a role that is mostly cleared has no median. Those who seek in other pools
    too do not count, since only their short waits end here, and nor do those who sat out a pause.
    """

    def __init__(self, format: Format) -> None:
        self._seats = format.seats
        self._waits: list[deque[tuple[float, float]]] = [
            deque(maxlen=_RECENT) for _ in format.seats.roles
        ]  # each with its end

    def note_match(self, cast: Cast, now: float) -> None:
        for request, roles in cast.roles.items():
            if request.size == 1 and _is_telling(request):
                role = self.first_choice_of(request)
                self._waits[roles[0] if role is None else role].append(
                    (now, now - request.waiting_since())
                )

    def note_clear(self, request: Request, now: float) -> None:
        if (role := self.first_choice_of(request)) is not None and _is_telling(request):
            self._waits[role].append((now, math.inf))

    def first_choice_of(self, request: Request) -> int | None:
        if request.size > 1 or request.backfill is not None or not self._waits:
            return None
        return self._seats.repertoire_of(request.members[0]).first_choice()

    def median_of(self, role: int, now: float) -> float | None:
        waits = sorted([wait for end, wait in self._waits[role] if now < end + _STALE_AFTER])
        median = waits[len(waits) // 2] if len(waits) >= _FEWEST else math.inf
        return None if median == math.inf else median

    def medians(self, now: float) -> dict[str, float]:
        medians = {name: self.median_of(role, now) for role, name in enumerate(self._seats.roles)}
        return {name: wait for name, wait in medians.items() if wait is not None}


def _is_telling(request: Request) -> bool:
    return not (request.seeks_elsewhere or request.was_paused)
