"""The kinds of message that a pool takes, and the one place that tells them apart."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import assert_never

from msgspec import Raw

from streaming_matcher.model.request import NO_PARTITION, Origin, Request, Trace


class Reference:
    """A message on a request: by its `id`, or with none, by its `player`."""

    __slots__ = ("id", "origin", "player", "pool", "trace")

    def __init__(self, id: str | None, player: str | None, pool: str, time: float) -> None:
        self.id = id
        self.player = player
        self.pool = pool
        self.origin: Origin = (NO_PARTITION, 0, time)
        self.trace: Trace | None = None

    def set_source(self, origin: Origin, trace: Trace | None) -> None:
        self.origin, self.trace = origin, trace


class Cancel(Reference):
    __slots__ = ()


class Enquiry(Reference):
    """A `status` record. Its answer repeats the `query`."""

    __slots__ = ("query",)

    def __init__(self, id: str | None, player: str | None, pool: str, query: Raw | None) -> None:
        super().__init__(id, player, pool, 0.0)
        self.query = query


Message = Request | Cancel | Enquiry


class ToGroup:
    """A cancel or an enquiry by player that names a group. It is one for each of its pools."""

    def __init__(self, messages: list[Cancel | Enquiry], fields: dict[str, object]) -> None:
        self.messages = messages
        self.fields = fields  # which, with a `pool`, make a record for that one


def messages_in(record: Message | ToGroup) -> Sequence[Message]:
    return record.messages if isinstance(record, ToGroup) else (record,)


class Recipient(ABC):
    """A new kind of message needs a method here, and then mypy names all who must handle it."""

    @abstractmethod
    def submit(self, request: Request, now: float) -> None: ...

    @abstractmethod
    def cancel(self, cancel: Cancel, now: float) -> None: ...

    @abstractmethod
    def report(self, enquiry: Enquiry, now: float) -> None: ...


def deliver(message: Message, recipient: Recipient, now: float) -> None:
    if isinstance(message, Request):
        recipient.submit(message, now)
    elif isinstance(message, Cancel):
        recipient.cancel(message, now)
    elif isinstance(message, Enquiry):
        recipient.report(message, now)
    else:
        assert_never(message)
