"""The record that keeps the service off topics that it has left, or has not fully come to."""

from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.transaction import Record
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import (
    VERSION,
    Position,
    Seal,
    Snapshot,
    position_key,
)

ADVICE = 'See "Moving to another cluster" in docs/operations.md.'


def seal_record(seal: Seal | None) -> Record:
    """The changelog record that sets a seal, or with None lifts it.

    It has the form of a position in the topic "", which no real topic is called.
    """
    value = None if seal is None else encode(Position(VERSION, "", 0, 0, 0, seal=seal))
    return position_key("", 0), value, ()


def refuse_if_sealed(snapshot: Snapshot, changelog: str) -> None:
    if snapshot.seal is None:
        return
    if snapshot.seal.state == "left":
        why = "the service has moved away, and those who waited here would get a second outcome"
    else:
        why = "a move to these topics has not finished. Run that `move` again"
    raise MatcherError(f"{changelog} is sealed: {why}. {ADVICE}")
