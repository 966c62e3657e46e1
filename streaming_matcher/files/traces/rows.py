"""What the readers of traces share."""

from dataclasses import dataclass, field
from typing import Any

from streaming_matcher.messages.codec import encode


@dataclass(frozen=True)
class TraceOptions:
    columns: dict[str, str] = field(default_factory=dict)  # our name to the file's
    pool: str | None = None  # for rows that name none
    encoding: str | None = None
    day_first: bool | None = None
    decimal_mark: str | None = None


@dataclass(slots=True)
class Row:
    line: int
    fields: dict[str, Any]
    timestamp: float = 0.0
    fault: str | None = None  # why the row is bad, if the reader can tell
    text: str | None = None  # the row as written, where it has no fields

    def record(self, timestamp: float) -> bytes:
        """The row as a value for the requests topic. A bad row gives a bad record."""
        if self.text is not None:
            return self.text.encode()
        if self.fault is not None:
            return encode({"timestamp": ""} | self.fields)
        return encode(self.fields | {"timestamp": timestamp})
