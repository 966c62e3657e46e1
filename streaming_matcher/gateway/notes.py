"""As much of an event as the gateway reads. The rest stays bytes."""

import secrets
from collections.abc import Iterable
from itertools import count
from typing import Any, Final, Literal

import msgspec

from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.messages.codec import UNREADABLE
from streaming_matcher.service.tracing import trace_headers

OUTCOMES: Final = ("match", "cleared", "cancelled")

# A gateway's question is a trace with this span. Unlike `query`, a rejection repeats that too.
_SPAN: Final = "-" + b"gateway?".hex() + "-00"
_MARK: Final = _SPAN.encode()


class _Member(msgspec.Struct, gc=False):
    player: Any = None  # a party is shown as it was sent, where a key may stand twice


class Served(msgspec.Struct, gc=False):
    id: str
    player: str | None = None
    party: tuple[_Member, ...] = ()
    search: str | None = None

    def players(self) -> list[str]:
        return [str(each.player) for each in self.party or (self,) if each.player is not None]


class Note(msgspec.Struct, gc=False):
    """An event of any type, with only the fields that the gateway reads."""

    type: str
    time: float
    pool: str | None = None
    reason: str | None = None
    message: str | None = None
    requests: tuple[Served, ...] = ()
    request_id: str | None = None
    player: str | None = None
    players: list[str] = []
    state: str | None = None
    wait: float | None = None
    expected_wait: float | None = None
    waiting_for: Literal["players", "better_match"] | None = None
    missing_roles: list[str] | None = None


_decode: Final = msgspec.json.Decoder(Note).decode


def read_note(value: bytes | None) -> Note | None:
    """None for a record that is no event."""
    try:
        return _decode(value or b"")
    except UNREADABLE:
        return None


class QuestionTags:
    """Tags that match the service's answers to questions. No two gateways make the same."""

    def __init__(self) -> None:
        self._own = secrets.token_hex(8)
        self._numbers = count()

    def next(self) -> tuple[bytes, Headers]:
        """The tag, and the headers that carry it."""
        tag = f"00-{self._own}{next(self._numbers):016x}{_SPAN}"
        return tag.encode(), trace_headers([(tag, "")])


def question_tag(note: Note, headers: Iterable[tuple[str, bytes | None]]) -> bytes | None:
    """The tag of the question that this event answers, if any gateway asked it."""
    if note.type in ("status", "rejected"):
        for _, value in headers:
            if value and value.endswith(_MARK):
                return value
    return None
