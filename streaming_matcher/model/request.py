"""A request and its members, from its acceptance to its outcome."""

import math
from typing import Any, Final

from msgspec import Raw
from mypy_extensions import mypyc_attr

from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.terms import Terms
from streaming_matcher.model.wishes import NO_WISHES, Wishes
from streaming_matcher.spaces.base import Point
from streaming_matcher.timers.deadlines import NEVER, Timed

# A record's partition and offset on the requests topic, and its Kafka timestamp in seconds.
Origin = tuple[int, int, float]
NO_PARTITION: Final = -1
NO_PLAYER: Final = chr(0xD801)  # starts a claim; no JSON gives half a surrogate pair
Trace = tuple[str, str]  # a record's headers `traceparent` and `tracestate`, which may be empty
Values = dict[str, Any]  # what rules have read, by the name of the field; each knows its own type


def is_later(a: Origin, b: Origin) -> bool:
    """Whether record `a` came after `b`. Clients' own timestamps have no say on Kafka."""
    if a[0] == b[0] and a[0] != NO_PARTITION:
        return a[1] > b[1]
    return a[2] > b[2]


@mypyc_attr(acyclic=True)
class Member:
    """One who needs a seat. `player` is their name, if they gave one."""

    __slots__ = ("player", "point", "values")

    def __init__(self, point: Point, player: str | None = None, values: Values | None = None):
        self.point = point
        self.player = player
        self.values = values


Members = tuple[Member, ...]


@mypyc_attr(acyclic=True)
class Request(Timed):
    """One member, a party who stay on one team, or a game. `due` is its `max_wait` deadline."""

    __slots__ = (
        "_members",
        "backfill",
        "data",
        "first_sent",
        "has_left",
        "id",
        "is_held",
        "is_stored",
        "joined",
        "location",
        "order",
        "origin",
        "party",
        "place",
        "player",
        "point",
        "pool",
        "queued_since",
        "record_bytes",
        "rule_fields",
        "search",
        "seeks_elsewhere",
        "size",
        "terms",
        "timestamp",
        "trace",
        "was_paused",
        "wishes",
    )

    def __init__(
        self, id: str, pool: str, point: Point, player: str | None, terms: Terms, timestamp: float
    ) -> None:
        self.due = NEVER
        self.id = id
        self.pool = pool
        self._members: Members | None = None
        self.size = 1  # how many times its wait and its penalty count
        self.backfill: Backfill | None = None
        self.point = point  # where indexes look for it
        self.wishes: Wishes = NO_WISHES
        self.terms = terms
        self.timestamp = timestamp
        self.order = 0  # of admission, which says who is older when timestamps are equal
        # A request that replaces another takes these four over from it.
        self.first_sent = NEVER  # for figures, which count a player's wait through any resends
        self.queued_since = NEVER  # seniority counts from this, if it is before `timestamp`
        self.joined = NEVER  # when its pool admitted it, from which a policy counts its wait
        self.place = 0  # its first `order`, which says who is senior when times are equal
        self.is_held = False  # kept from the policy, since a record that may end it is on its way
        self.has_left = False
        self.is_stored = False  # the changelog has it as waiting; a copy must be marked too
        self.was_paused = False  # then its wait teaches nothing, and `joined` is the pause's end
        self.seeks_elsewhere = False  # a player of it has waited in another pool of its group too
        self.search: str | None = None  # shared by those that a player sends to a group together

        # As it was sent, for its events and for the changelog. Decisions read `members`.
        self.location: object = None
        self.player = player
        self.party: Raw | None = None
        self.data: Raw | None = None
        self.rule_fields: dict[str, Raw] | None = None
        self.origin: Origin = (NO_PARTITION, 0, 0.0)
        self.trace: Trace | None = None
        self.record_bytes = 0  # about how many it takes to keep or to publish all that

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles only what the solver's process needs. A compiled class has no default."""
        return bare_request, (self.point, self.terms, self.timestamp, self.wishes)

    @property
    def members(self) -> Members:
        """A lone one is made on demand: a plain pool never asks, and is a tenth faster for it."""
        if self._members is None:
            self._members = (Member(self.point, self.player),)
        return self._members

    def set_members(self, members: Members, centre: Point) -> None:
        """`centre` is the point of the most central one."""
        self._members, self.size, self.point = members, len(members), centre

    def set_source(self, origin: Origin, trace: Trace | None) -> None:
        self.origin, self.trace = origin, trace
        if trace is not None:
            self.record_bytes += len(trace[0]) + len(trace[1])

    def players(self) -> list[str]:
        if self._members is None:
            return [] if self.player is None else [self.player]
        return [member.player for member in self._members if member.player is not None]

    def claims(self) -> list[str]:
        """The names under which only one request may wait: its players', game's or search's."""
        if self.backfill is not None:
            return [self.backfill.claim()]
        players = self.players()
        return players if players or self.search is None else [NO_PLAYER + self.search]

    def senior_since(self) -> float:
        return min(self.timestamp, self.queued_since)

    def waiting_since(self) -> float:
        """When its wait began, for learning: through resends, with no head start, after a pause."""
        return self.joined if self.was_paused else min(self.timestamp, self.joined)

    def sought_since(self) -> float:
        """When its wait began for its player, through any requests that it has replaced."""
        return min(self.timestamp, self.first_sent)

    def head_start(self) -> float:
        """The seconds of seniority that it brought to its pool."""
        return self.joined - self.senior_since()

    def is_senior_to(self, other: "Request") -> bool:
        own, theirs = self.senior_since(), other.senior_since()
        return self.place < other.place if own == theirs else own < theirs

    def is_older_than(self, other: "Request") -> bool:
        if self.timestamp == other.timestamp:
            return self.order < other.order
        return self.timestamp < other.timestamp

    def succeed(self, replaced: "Request") -> None:
        self.first_sent = min(self.first_sent, replaced.sought_since())
        self.queued_since = min(self.queued_since, replaced.senior_since())
        self.joined, self.place = min(self.joined, replaced.joined), min(self.place, replaced.place)

    def clearable_at(self) -> float:
        age = self.terms.earliest_clear
        time = self.timestamp + age
        return math.nextafter(time, NEVER) if time - self.timestamp < age else time

    def must_end_at(self) -> float:
        max_wait = self.terms.max_wait
        time = self.timestamp + max_wait
        return math.nextafter(time, 0) if time - self.timestamp > max_wait else time

    def shed(self) -> None:
        """Drops its data after its outcome, since a stale timer may hold it for a while."""
        self._members = self.location = self.party = self.data = self.rule_fields = self.trace = (
            None
        )
        self.wishes, self.backfill = NO_WISHES, None

    def bare_copy(self, id: str = "") -> "Request":
        """A copy with just what decides whom it may meet, and at what cost."""
        copy = Request(id, "", self.point, self.player, self.terms, self.timestamp)
        copy._members, copy.size, copy.queued_since = self._members, self.size, self.queued_since
        copy.wishes, copy.search = self.wishes, self.search
        copy.backfill = None if self.backfill is None else self.backfill.copy()
        return copy


def bare_request(
    point: Point, terms: Terms, timestamp: float, wishes: Wishes = NO_WISHES
) -> Request:
    """A request of one member with no name."""
    request = Request("", "", point, None, terms, timestamp)
    request.wishes = wishes
    return request
