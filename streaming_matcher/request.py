"""A request, from its acceptance to its outcome."""

from typing import Any, Final

from streaming_matcher.spaces.base import Point
from streaming_matcher.timers.queue import NEVER, Timed

# A record's partition and offset on the requests topic, and its Kafka timestamp in seconds.
Origin = tuple[int, int, float]
NO_PARTITION: Final = -1
Trace = tuple[str, str]  # a record's headers `traceparent` and `tracestate`, which may be empty


def is_later(a: Origin, b: Origin) -> bool:
    """Which of one player's records counts. Clients' own timestamps have no say on Kafka."""
    if a[0] == b[0] and a[0] != NO_PARTITION:
        return a[1] > b[1]
    return a[2] > b[2]


class OwnLimits:
    """What a request adds to its pool's limits. `sent` has those fields as they came."""

    __slots__ = ("avoid", "max_differences", "max_wait", "sent")

    def __init__(
        self,
        sent: dict[str, Any],
        avoid: frozenset[str],
        max_differences: list[float],
        max_wait: float,
    ) -> None:
        self.sent = sent
        self.avoid = avoid
        self.max_differences = max_differences  # in seconds, for each part; empty for none
        self.max_wait = max_wait


class Party:
    """Those who queue together in a pool of teams. One who came alone has no `sent`."""

    __slots__ = ("players", "points", "sent")

    def __init__(self, points: list[Point], players: list[str], sent: Any) -> None:
        self.points = points
        self.players = players  # of those members who gave a name
        self.sent = sent


class Request(Timed):
    """`due` is its `max_wait` deadline. `ticket` is the policy's, set just while that has it."""

    __slots__ = (
        "data",
        "has_left",
        "id",
        "is_held",
        "limits",
        "location",
        "order",
        "origin",
        "party",
        "player",
        "point",
        "pool",
        "record_size",
        "side",
        "ticket",
        "timestamp",
        "trace",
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
        self.trace: Trace | None = None
        self.record_size = 0  # about how many bytes it takes to keep or to publish what was sent
        self.is_held = False  # kept from the policy, since a record that may end it is on its way
        self.has_left = False
        self.side: str | None = None
        self.limits: OwnLimits | None = None
        self.party: Party | None = None  # `point` is then that of its most central member

    def __reduce__(self) -> tuple[Any, ...]:
        """For the solver's process, which needs no more. A compiled class has no default."""
        return _unpickle, (self.point, self.timestamp, self.side)

    def players(self) -> list[str]:
        if self.party is not None:
            return self.party.players
        return [] if self.player is None else [self.player]

    def size(self) -> int:
        return 1 if self.party is None else len(self.party.points)

    def group(self) -> str | None:
        """What its queue and waits are reported under: its side, or its party's size."""
        return self.side if self.party is None else str(self.size())

    def is_senior_to(self, other: "Request") -> bool:
        if self.timestamp == other.timestamp:
            return self.order < other.order
        return self.timestamp < other.timestamp

    def shed(self) -> None:
        """After its outcome. A stale timer may hold it for a while, and must hold little."""
        self.data = self.location = self.limits = self.party = self.trace = None

    def bare_copy(self, timestamp: float) -> "Request":
        """With just what decides whom it may meet, and at what cost."""
        copy = Request("", "", None, self.point, timestamp, self.player)
        copy.side, copy.limits, copy.party = self.side, self.limits, self.party
        return copy


def _unpickle(point: Point, timestamp: float, side: str | None) -> Request:
    request = Request("", "", None, point, timestamp)
    request.side = side
    return request
