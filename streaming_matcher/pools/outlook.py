"""What can be said of a waiting request: how long it has left, and who waits near it."""

from collections.abc import Collection
from itertools import islice
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Policy
from streaming_matcher.pools.forecast import LEAST_EVIDENCE, Forecast
from streaming_matcher.pools.role_waits import RoleWaits

_MOST_BLOCKED: Final = 100  # By judgement: it keeps an answer quick. docs/messages.md states it.
_MOST_AGES: Final = 20_000  # In a longer queue none is sampled. By judgement, for speed.
_AGES: Final = 31  # The size of that sample. By judgement: enough for a rough median.


class Outlook:
    """It keeps only counts for a pool that makes no estimates."""

    def __init__(self, referee: Referee, waiting: dict[str, Request], estimates: bool) -> None:
        self.forecast = Forecast(referee) if estimates else None
        self.role_waits = RoleWaits(referee.format)
        self._opposite = referee.format.opposite
        self._waiting = waiting
        self._is_in_a_group = referee.format.group is not None
        self._served = 0  # requests that were matched or cleared

    def withdraw(self, request: Request) -> None:
        """Call this before the `remove` of a request that is cancelled."""
        self._served -= 1
        if self.forecast is not None:
            self.forecast.withdraw(request)

    def disregard(self, request: Request) -> None:
        """Learns nothing from a request whose player turns out to seek in another pool too."""
        if self.forecast is not None:
            self.forecast.disregard(request)

    def remove(self, request: Request, now: float) -> None:
        self._served += 1
        if self.forecast is not None:
            self.forecast.finish(request, now)

    def time_left(self, request: Request, policy: Policy, now: float) -> float | None:
        left = None if self.forecast is None else self.forecast.time_left(request, policy, now)
        waiting = self._waiting.values()
        if left is None and (role := self.role_waits.first_choice_of(request)) is not None:
            left = self.role_waits.median_of(role, now)
        if left is None and self._served >= LEAST_EVIDENCE and len(waiting) <= _MOST_AGES:
            # In a steady queue, times waited and times left are spread alike.
            alike = self._alike(request) if self._is_in_a_group else waiting
            some = islice(alike, 0, None, 1 + len(alike) // _AGES)
            starts = sorted([each.waiting_since() for each in some])
            left = now - starts[len(starts) // 2]
        deadline = request.timestamp + request.terms.max_wait
        return None if left is None else max(0.0, min(left, deadline - now))

    def around(
        self, request: Request, policy: Policy, by_side: dict[str, int], now: float
    ) -> tuple[float | None, int]:
        """The distance to the nearest allowed partner, and how many are nearer."""
        nearest, blocked = policy.around(request, _MOST_BLOCKED, now)
        if nearest is not None:
            return nearest, blocked
        other_side = self._opposite[request.terms.side]
        return None, len(self._waiting) - 1 if other_side is None else by_side[other_side]

    def _alike(self, request: Request) -> Collection[Request]:
        """Those who seek in several pools leave sooner than the others."""
        is_in_several = request.seeks_elsewhere
        return [each for each in self._waiting.values() if each.seeks_elsewhere == is_in_several]
