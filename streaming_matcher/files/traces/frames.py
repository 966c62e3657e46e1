"""A whole table in one JSON object, as pandas and web APIs write it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import msgspec

from streaming_matcher.messages.codec import UNREADABLE, encode

_REQUEST_FIELDS = {"id", "location", "party", "type", "payload", "value"}


def with_frame_opened(values: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Only a file's sole value can be a table. Its rows are numbered, for want of lines."""
    first = list(islice(values, 2))
    if len(first) == 1:
        with suppress(*UNREADABLE, ValueError, TypeError, KeyError):
            if rows := _rows(msgspec.json.decode(first[0][1], type=dict[str, Any])):
                return enumerate((encode(row).decode() for row in rows), 1)
    return chain(first, values)


def _rows(frame: dict[str, Any]) -> list[Any] | None:
    values = list(frame.values())
    if all(isinstance(value, dict) and value for value in values):
        if all(label.isdigit() for label in frame):  # orient="index"
            return values
        if all(label.isdigit() for label in values[0]):  # pandas' default
            return [{name: frame[name].get(label) for name in frame} for label in values[0]]
    if _REQUEST_FIELDS & frame.keys():
        return None
    if "columns" in frame and "data" in frame:  # orient="split"
        return [dict(zip(frame["columns"], row, strict=True)) for row in frame["data"]]
    lists = [v for v in values if isinstance(v, list) and v and isinstance(v[0], dict)]
    return lists[0] if len(lists) == 1 and "timestamp" not in frame else None
