"""Why a record cannot be accepted, and the checks on single fields that say so."""

from typing import Final

from streaming_matcher.errors import as_json

MAX_ID_LENGTH: Final = 256  # By judgement: room for any real id. docs/messages.md states it.
# By judgement: past any use, and far from overflowing when it is multiplied.
_LARGEST: Final = 1e18


class Refusal(Exception):
    """Whoever knows the record's source makes this a `rejected` event."""

    def __init__(
        self,
        reason: str,
        message: str,
        pool: str | None = None,
        request_id: str | None = None,
        player: str | None = None,
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.pool = pool
        self.request_id = request_id
        self.player = player
        self.players: list[str] | None = None  # of a party that a pool has turned away

    def bare_copy(self) -> "Refusal":
        """A copy that is fit to keep, without the traceback, which keeps much alive."""
        return Refusal(self.reason, str(self), self.pool, self.request_id, self.player)


def identifier(value: object, field: str) -> str:
    """A name: some text, or an integer, which is read as its digits."""
    if isinstance(value, str):
        text = value
    elif type(value) is int:
        text = str(value)
    elif value is None:
        raise Refusal("malformed", f"{field} is missing")
    else:
        raise Refusal("malformed", f"{field} must be a string or an integer, not {as_json(value)}")
    if not text:
        raise Refusal("malformed", f"{field} is empty")
    if len(text) > MAX_ID_LENGTH:
        raise Refusal("too_large", f"{field} is longer than {MAX_ID_LENGTH} characters")
    return text


def amount(value: object, field: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0:
        raise Refusal("malformed", f"{field} must be a number, 0 or more, not {as_json(value)}")
    return float(min(value, _LARGEST))
