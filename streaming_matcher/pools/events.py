"""The events, in the shape in which they are published."""

from typing import Any, Final

from msgspec import UNSET, Struct, UnsetType


class Served(Struct, omit_defaults=True, gc=False):
    """A request as its outcome shows it."""

    id: str
    location: Any  # UNSET for a party or a game
    timestamp: float
    wait: float
    player: str | None = None
    data: Any = None
    side: str | None = None
    team: int | None = None
    party: Any = None
    queued_since: float | None = None
    role: str | None = None  # a party's are in `party`
    search: str | None = None


class ServedGame(Served, omit_defaults=True, gc=False):
    """A backfill."""

    game: str | None = None
    roster: Any = None


class Match(Struct, tag="match", gc=False):
    id: str
    pool: str
    time: float
    distance: float
    cost: float
    requests: list[Served]
    choices: dict[str, str] | UnsetType = UNSET
    choice_cost: float | UnsetType = UNSET


class TeamMatch(Match, tag="match", gc=False):
    spread: float = 0.0
    imbalance: float = 0.0
    role_cost: float | UnsetType = UNSET
    empty_seats: int | UnsetType = UNSET
    game: str | UnsetType = UNSET
    open_seats: int | UnsetType = UNSET  # that the game still has


class Cleared(Struct, tag="cleared", gc=False):
    id: str
    pool: str
    time: float
    reason: str
    penalty: float
    cost: float
    requests: list[Served]


class Cancelled(Struct, tag="cancelled", gc=False):
    id: str
    pool: str
    time: float
    reason: str
    cost: float
    requests: list[Served]


class Ignored(Struct, tag="ignored", gc=False):
    id: str
    pool: str
    time: float
    reason: str
    request_id: str


class Rejected(Struct, tag="rejected", omit_defaults=True, gc=False):
    id: str
    time: float
    reason: str
    message: str
    source: dict[str, Any]
    pool: str | None = None
    request_id: str | None = None
    player: str | None = None
    players: list[str] | None = None


class Accepted(Struct, tag="accepted", omit_defaults=True, gc=False):
    id: str
    pool: str
    time: float
    request_id: str
    player: str | None = None
    expected_wait: float | None = None


class Status(Struct, tag="status", omit_defaults=True, gc=False):
    id: str
    pool: str
    time: float
    state: str
    query: Any = None
    request_id: str | None = None
    wait: float | None = None
    expected_wait: float | None = None
    nearest: float | None = None
    blocked: int | None = None
    waiting_for: str | None = None
    missing_roles: list[str] | None = None
    role_waits: dict[str, float] | None = None
    paused: bool = False


Outcome = Match | Cleared | Cancelled
Event = Outcome | Ignored | Rejected | Accepted | Status

MATCHED_ELSEWHERE: Final = "matched_elsewhere"  # the reason of a cancel by its group

REJECTION_REASONS = (
    "malformed",
    "unknown_pool",
    "bad_location",
    "too_large",
    "pool_full",
    "pool_closed",
    "stale_roster",
    "internal_error",
)
