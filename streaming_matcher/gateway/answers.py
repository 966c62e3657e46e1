"""What the gateway says, in the shape in which it is sent. The OpenAPI document follows these."""

from typing import Final, Literal

from msgspec import Raw, Struct

MOST_WAIT: Final = 60  # seconds


class Waiting(Struct, tag="waiting", tag_field="state", omit_defaults=True, gc=False):
    """No outcome is known yet. The figures are those of a status event, where they are known."""

    pool: str
    id: str
    wait: float | None = None
    expected_wait: float | None = None
    waiting_for: Literal["players", "better_match"] | None = None
    missing_roles: list[str] | None = None
    warnings: list[str] | None = None  # of a PUT's body


class Finished(Struct, tag="finished", tag_field="state", gc=False):
    """The request has had its one outcome."""

    pool: str
    id: str
    outcome: Raw


class Refused(Struct, tag="rejected", tag_field="state", gc=False):
    """The service did not accept this attempt. The same id may be sent again."""

    pool: str
    id: str
    outcome: Raw


Answer = Waiting | Finished | Refused

Cause = Literal[
    "malformed",
    "bad_location",
    "too_large",
    "unauthorized",
    "unknown_pool",
    "unknown_request",
    "unknown_route",
    "wrong_method",
    "too_slow",
    "gone",
    "internal_error",
    "not_ready",
    "kafka_unavailable",
    "no_answer",
    "too_many_held",
]


class Error(Struct, gc=False):
    """Why there is no answer: a word for programs, and a message for people."""

    error: Cause
    message: str


class Problem(Exception):
    """It ends a call with an `Error`."""

    def __init__(self, status: int, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.cause = cause
