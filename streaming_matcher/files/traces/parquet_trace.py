"""Traces as Parquet. Each row is turned into JSON, and read as that is."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.parquet import folder_columns, parquet_parts, parquet_records
from streaming_matcher.files.tables import column_key
from streaming_matcher.files.traces.cells import json_or_text, list_or_text, structure_or_text
from streaming_matcher.files.traces.csv_trace import FIELDS
from streaming_matcher.files.traces.json_trace import our_spelling
from streaming_matcher.files.traces.locations import location_columns
from streaming_matcher.files.traces.members import backfill_fields, group_fields
from streaming_matcher.files.traces.objects import place_of
from streaming_matcher.files.traces.rows import TraceOptions
from streaming_matcher.files.unpacking import Packed
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.wrappers import without_frame
from streaming_matcher.rules.catalogue import fields_in_form
from streaming_matcher.spaces.base import Space

_PANDAS_INDEX = "__index_level_"
_FROM_TEXT = {
    "data": json_or_text,
    **dict.fromkeys(fields_in_form("list"), list_or_text),
    **dict.fromkeys(("party", "query", *fields_in_form("number")), structure_or_text),
}


def parquet_values(
    source: Packed | Path,
    spaces: Mapping[str, Space | None],
    options: TraceOptions,
    warn: Callable[[tuple[str, ...]], None],
) -> Iterator[tuple[int, str]]:
    """`source` is a file, or a folder of parts. Rows are numbered, for want of lines.

    `warn` is told the columns that are left unread.
    """
    ours = {column_key(theirs): name for name, theirs in options.columns.items()}

    def needed(names: list[str]) -> list[str]:
        names = [n for n in names if not n.startswith(_PANDAS_INDEX) or column_key(n) in ours]
        named = set(map(column_key, options.columns))
        header = {*map(column_key, names), *named}
        layouts = [location_columns(space, header, named) for space in spaces.values()]
        if "timestamp" not in header or not any(layouts) or options.is_strict:
            return names  # an envelope, a file that needs advice, or one to be judged whole
        wanted = {
            *FIELDS,
            "party",
            *backfill_fields(options),
            *group_fields(options),
            *ours,
            *(column_key(n.split(".")[0]) for n in options.columns.values()),
        }
        wanted.update(column for layout in layouts if layout for column in layout.columns)
        wanted.update(column_key(name) for name in names if place_of(name, options))
        warn(tuple(name for name in names if column_key(name) not in wanted))
        return [name for name in names if column_key(name) in wanted]

    number = 0
    for file, shared in _parts(source):
        columns: list[tuple[str, Callable[[str], object] | None]] = []
        for record in parquet_records(file, needed):
            columns = columns or [
                (our_spelling(name), _FROM_TEXT.get(ours.get(key := column_key(name), key)))
                for name in record
            ]
            row: dict[str, object] = dict(shared)
            for (name, read), value in zip(columns, map(_plain, record.values()), strict=True):
                row[name] = read(value) if read and type(value) is str else value
            number += 1
            try:
                yield number, encode(row).decode()
            except (TypeError, OverflowError) as error:
                raise ConfigError(f"{file.path}, row {number}: {error}") from None


def _parts(source: Packed | Path) -> Iterator[tuple[Packed, dict[str, str]]]:
    if isinstance(source, Packed):
        yield source, {}
        return
    if not (parts := parquet_parts(source)):
        raise ConfigError(
            f"{source} is a folder with no Parquet in it. For parts in CSV or JSON, name the file "
            f"- and pipe them in: cat {source}/part-* | streaming-matcher ..."
        )
    for part in parts:
        yield Packed(part), folder_columns(part, source)


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, bytes):
        try:
            return without_frame(value).decode()
        except UnicodeError:
            return value.hex()
    return value
