"""Traces as CSV."""

from collections.abc import Mapping
from pathlib import Path

import msgspec

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.numbers import decimal_mark, parse_number
from streaming_matcher.files.tables import column_key, read_table
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.traces.csv_locations import (
    LocationColumns,
    describe_columns,
    location_columns,
)
from streaming_matcher.files.traces.rows import Row, TraceOptions
from streaming_matcher.messages.codec import UNREADABLE
from streaming_matcher.spaces.base import Space

_COPIED = ("id", "timestamp", "pool", "type", "player")


class CsvTrace:
    def __init__(
        self, file: TextFile, path: Path, spaces: Mapping[str, Space | None], options: TraceOptions
    ) -> None:
        self._renamed = {column_key(a): column_key(b) for a, b in options.columns.items()}
        self._spaces = spaces
        self._default_pool = options.pool or next(iter(spaces))
        table = read_table(file, self._is_header, self._wanted(options))
        self._width = len(table.header)
        self._separator = table.separator
        self._columns = self._positions(table.header)
        self._layouts = self._location_layouts(self._columns)
        self._lines = list(table.rows())

        numeric = {column for layout in self._layouts.values() for column in layout.numeric}
        keys = [column_key(name) for name in table.header]
        for name in numeric.union(_COPIED) & self._columns.keys():
            if keys.count(keys[self._columns[name]]) > 1:
                raise ConfigError(f"{path} has two columns called {quoted(name)}")
        positions = [self._columns[c] for c in numeric | {"timestamp"} if c in self._columns]
        self.decimal_mark = options.decimal_mark or decimal_mark(
            (cells[i] for _, cells in self._lines for i in positions if i < len(cells)),
            table.separator,
            path,
            "Give --decimal point or --decimal comma.",
        )

    def rows(self) -> list[Row]:
        return [self._row(line, cells) for line, cells in self._lines]

    def _positions(self, header: list[str]) -> dict[str, int]:
        found = {column_key(name): position for position, name in enumerate(header)}
        return found | {ours: found[key] for ours, key in self._renamed.items() if key in found}

    def _location_layouts(self, columns: dict[str, int]) -> dict[str, LocationColumns]:
        layouts = {pool: location_columns(space, columns) for pool, space in self._spaces.items()}
        return {pool: layout for pool, layout in layouts.items() if layout}

    def _is_header(self, cells: list[str], following: list[list[str]]) -> bool:
        has_renamed = {column_key(cell) for cell in cells}.issuperset(self._renamed.values())
        is_title = len(cells) == 1 and bool(following) and len(following[0]) > 1
        return has_renamed and not is_title and bool(self._location_layouts(self._positions(cells)))

    def _wanted(self, options: TraceOptions) -> str:
        usual = describe_columns(self._spaces.get(self._default_pool))
        if not options.columns:
            return f"{usual} (name your own with --column location=NAME)"
        named = ", ".join(map(quoted, options.columns.values()))
        return f"{named} (from --column)" + (
            "" if "location" in options.columns else f" and {usual}"
        )

    def _row(self, line: int, values: list[str]) -> Row:
        if len(values) > self._width:
            fault = f"the row has {len(values)} cells, and the header only {self._width}"
            return Row(line, {}, fault=fault, text=self._separator.join(values))
        cells = {c: values[i] for c, i in self._columns.items() if i < len(values) and values[i]}
        fields: dict[str, object] = {name: cells[name] for name in _COPIED if name in cells}
        if "type" in cells:
            fields["type"] = cells["type"].lower()
        if "data" in cells:
            fields["data"] = _json_or_text(cells["data"])
        pool = cells.get("pool", self._default_pool)
        layout = self._layouts.get(pool if pool in self._spaces else self._default_pool)
        if layout is not None:
            fields["location"] = layout.read(cells, self._number)
        return Row(line, fields)

    def _number(self, cell: str) -> object:
        number = parse_number(cell, self.decimal_mark)
        return (cell or None) if number is None else number


def _json_or_text(cell: str) -> object:
    try:
        return msgspec.json.decode(cell, type=msgspec.Raw)
    except UNREADABLE:
        return cell
