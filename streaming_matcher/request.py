"""A request, from its acceptance to its outcome."""

from typing import Any, Final

from streaming_matcher.spaces.base import Point
from streaming_matcher.timers.queue import NEVER, Timed

# A record's partition and offset on the requests topic, and its Kafka timestamp in seconds.
Origin = tuple[int, int, float]
NO_PARTITION: Final = -1


def is_later(a: Origin, b: Origin) -> bool:
    """Which of one player's records counts. Clients' own timestamps have no say on Kafka."""
    if a[0] == b[0] and a[0] != NO_PARTITION:
        return a[1] > b[1]
    return a[2] > b[2]


class Request(Timed):
    """`due` is its `max_wait` deadline. `ticket` is the policy's, set just while that has it."""

    __slots__ = (
        "data",
        "id",
        "is_held",
        "location",
        "order",
        "origin",
        "player",
        "point",
        "pool",
        "ticket",
        "timestamp",
        "traceparent",
    )

    def __init__(
        self,
        id: str,
        pool: str,
        location: object,
        point: Point,
        timestamp: float,
        player: str | None = None,
        data: Any = None,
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
        self.origin: Origin = (NO_PARTITION, 0, 0.0)
        self.traceparent: str | None = None
        self.is_held = False  # kept from the policy, since a record that may end it is on its way

    def is_senior_to(self, other: "Request") -> bool:
        if self.timestamp == other.timestamp:
            return self.order < other.order
        return self.timestamp < other.timestamp

    def anonymous_copy(self) -> "Request":
        """For a shadow, which may keep it after the request has left."""
        return Request("", "", None, self.point, self.timestamp)
