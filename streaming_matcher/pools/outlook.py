"""What can be said of a waiting request: how long it has left, and who waits near it."""

from itertools import islice
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.pools.forecast import LEAST_EVIDENCE, Forecast
from streaming_matcher.spaces.index import Index

_MOST_AGES: Final = 10_000  # that are passed over; by judgement, it keeps an answer quick


class Outlook:
    """It keeps nothing for a pool that makes no estimates, until someone asks."""

    def __init__(self, referee: Referee, waiting: dict[str, Request], estimates: bool) -> None:
        self.forecast = Forecast(referee.format) if estimates else None
        self._referee = referee
        self._waiting = waiting
        self._indexes: dict[str | None, Index[Ticket]] = {}  # by side
        self._counts = dict.fromkeys(referee.format.opposite, 0)
        self._tickets: dict[Request, Ticket] = {}

    def add(self, request: Request) -> None:
        if self._indexes:
            ticket = self._tickets[request] = Ticket(request, request.timestamp)
            self._indexes[request.terms.side].add(ticket)
            self._counts[request.terms.side] += 1

    def remove(self, request: Request, now: float) -> None:
        if self.forecast is not None:
            self.forecast.finish(request, now)
        if self._indexes:
            self._indexes[request.terms.side].remove(self._tickets.pop(request))
            self._counts[request.terms.side] -= 1

    def time_left(self, request: Request, rivals: float, finished: int, now: float) -> float | None:
        left = None if self.forecast is None else self.forecast.time_left(request, rivals, now)
        waiting = self._waiting.values()
        if left is None and finished >= LEAST_EVIDENCE and len(waiting) <= 2 * _MOST_AGES:
            # In a steady queue, times waited and times left are spread alike.
            left = now - next(islice(waiting, len(waiting) // 2, None)).timestamp
        deadline = request.timestamp + request.terms.max_wait
        return None if left is None else max(0.0, min(left, deadline - now))

    def around(self, request: Request) -> tuple[float | None, int]:
        """The distance to the nearest allowed partner, and how many are nearer."""
        format = self._referee.format
        if not self._indexes:
            self._indexes = {side: format.space.index() for side in format.opposite}
            for each in self._waiting.values():
                self.add(each)
        side, count = format.opposite[request.terms.side], 4
        while True:
            near = self._indexes[side].nearest(self._tickets[request], count, format.radius)
            for other in near:
                if self._referee.may_meet(request, other.request):
                    return other.distance, sum(each.distance < other.distance for each in near)
            if len(near) < count:
                return None, self._counts[side] - (1 if side == request.terms.side else 0)
            count *= 4
