"""What the readers of traces share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any, Protocol

import msgspec

from streaming_matcher.files.numbers import Numbers

Fields = dict[str, Any]


def is_request(fields: Fields) -> bool:
    return fields.get("type") not in ("cancel", "status")


def needs_location(fields: Fields) -> bool:
    return is_request(fields) and fields.get("type") != "backfill"


def is_to_a_group(fields: Fields) -> bool:
    """Whether the decoder will see a message to a group: a `pool` wins, and an `id` needs one."""
    return "group" in fields and not is_request(fields) and fields.keys().isdisjoint(("pool", "id"))


@dataclass(frozen=True)
class TraceOptions:
    columns: dict[str, str] = field(default_factory=dict)  # our name to the file's
    pool: str | None = None  # for rows that name none
    encoding: str | None = None
    day_first: bool | None = None
    decimal_mark: str | None = None
    zone: tzinfo | None = None  # of dates that name none
    is_strict: bool = False  # a pool is, so it must be shown a table's unknown columns
    choices: tuple[str, ...] = ()  # the names of all pools' choices
    # Without these, a column such as `roles` or `game` is the user's own.
    roles: tuple[str, ...] = ()  # the names of all pools' roles
    has_backfill: bool = False
    groups: tuple[str, ...] = ()


class Entry(msgspec.Struct):
    """A row as its format's reader gives it: under our names, with its time still as written."""

    line: int
    fields: Fields
    text: str | None = None  # the row as written, where it cannot be split into fields
    fault: str | None = None


class Reader(Protocol):
    numbers: Numbers
    names: list[str]  # of the file's own columns, for advice

    def entries(self) -> Iterator[Entry]: ...

    def stamps(self, field: str) -> Iterator[object]:
        """One field's times as written, from the start of the file."""


class Row(msgspec.Struct, array_like=True, gc=False):
    line: int
    timestamp: float
    value: bytes  # a JSON object with no timestamp, unless the row is bad
    pool: str | None = None
    fault: str | None = None  # why the row is bad, if the reader can tell
    is_bad: bool = False
    lacks_time: bool = False  # a fault only if other rows have one
    queued_since: float | None = None  # out of `value`, to move with the timestamp
    group: str | None = None  # in place of a pool

    def record(self, timestamp: float) -> bytes:
        """The row as a value for the requests topic. A bad row gives a bad record."""
        if self.is_bad:
            return self.value
        stamp = b'""' if self.fault else repr(float(timestamp)).encode()
        if self.queued_since is not None:
            stamp += b',"queued_since":%a' % (self.queued_since + (timestamp - self.timestamp))
        return b'%b,"timestamp":%b}' % (self.value[:-1], stamp)
