"""A request, from its acceptance to its outcome."""

from typing import Any

from streaming_matcher.spaces.base import Point
from streaming_matcher.timers.queue import NEVER, Timed


class Request(Timed):
    """`due` is its `max_wait` deadline. `ticket` is the policy's, set just while it waits."""

    __slots__ = (
        "data",
        "id",
        "location",
        "order",
        "player",
        "point",
        "pool",
        "ticket",
        "timestamp",
    )

    def __init__(
        self,
        id: str,
        pool: str,
        location: object,
        point: Point,
        timestamp: float,
        player: str | None = None,
        data: object = None,
    ) -> None:
        self.due = NEVER
        self.id = id
        self.pool = pool
        self.location = location
        self.point = point
        self.timestamp = timestamp
        self.player = player
        self.data = data
        self.order = 0  # of admission, which says who is older when timestamps are equal
        self.ticket: Any = None
