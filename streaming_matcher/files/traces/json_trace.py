"""Traces as JSON Lines, or as one JSON array."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.rows import Row, TraceOptions
from streaming_matcher.messages.codec import UNREADABLE

_decode_object = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_OBJECT_LINE = re.compile(r"^\s*\{.*\}\s*$", re.MULTILINE)
_READ_HERE = ("id", "timestamp", "pool", "type")  # the rest is passed on as written


def is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "[")) or bool(_OBJECT_LINE.search(text[:10_000]))


def read_json_rows(text: str, path: Path, options: TraceOptions) -> list[Row]:
    rows = [_row(line, item, options) for line, item in _items(text, path)]
    for ours, theirs in options.columns.items():
        if not any(ours in row.fields for row in rows):
            raise ConfigError(f"{path}: no row has a field {theirs!r}")
    return rows


def _items(text: str, path: Path) -> Iterator[tuple[int, str]]:
    start = text.lstrip()[:1]
    try:
        if start == "{":
            _decode_object(text)  # one request, perhaps over several lines
            return iter([(1, text)])
        if start == "[":
            return _numbered(text, [bytes(item).decode() for item in _decode_array(text)])
    except UNREADABLE as error:
        if start == "[" and not text.lstrip().partition("\n")[0].rstrip().endswith("]"):
            raise ConfigError(f"{path} starts a JSON array but is not one: {error}") from None
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    return ((number, line) for number, line in lines if line and not line.startswith(("//", "#")))


def _numbered(text: str, items: list[str]) -> Iterator[tuple[int, str]]:
    line, start, end = 1, 0, 0
    for item in items:
        previous, start = start, text.index(item, end)
        line, end = line + text.count("\n", previous, start), start + len(item)
        yield line, item


def _row(line: int, item: str, options: TraceOptions) -> Row:
    try:
        fields: dict[str, object] = dict(_decode_object(item))
    except UNREADABLE:
        return Row(line, {}, text=item)
    fields |= {ours: fields[theirs] for ours, theirs in options.columns.items() if theirs in fields}
    for name in _READ_HERE:
        if isinstance(raw := fields.get(name), msgspec.Raw):
            with suppress(*UNREADABLE):
                fields[name] = msgspec.json.decode(raw)
    return Row(line, {name: value for name, value in fields.items() if value is not None})
