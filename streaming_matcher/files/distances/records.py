"""Distances in JSON or Parquet, as a table of pairs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.distances.lengths import is_name
from streaming_matcher.files.distances.pairs import end_columns
from streaming_matcher.files.json_values import json_values, loads
from streaming_matcher.files.tables import Line, Table
from streaming_matcher.files.text import TextFile, tidy

Record = dict[str, Any]

_SAMPLE = 1000
_DEEPEST_WRAPPING = 4
_NAMES = ("index", "names", "labels", "regions", "nodes", "columns")


def table_of(
    records: Callable[[], Iterable[Record]], path: Path, header: list[str] | None = None
) -> Table:
    keys = header or list({key: None for record in islice(records(), _SAMPLE) for key in record})

    def rows() -> Iterator[Line]:
        for record in records():
            yield 0, [_cell(record.get(key)) for key in keys]

    return Table(path, keys, rows)


def in_its_shape(table: Table) -> tuple[Table, bool]:
    """The table, and whether it is square. If so, its column of names is moved to the front."""
    _, first = next(table.rows(), (0, []))
    at = next((index for index, cell in enumerate(first) if cell in table.header), None)
    if at is None or end_columns(table.header):
        return table, False

    def moved(cells: list[str]) -> list[str]:
        return [cells[at], *cells[:at], *cells[at + 1 :]]

    def rows() -> Iterator[Line]:
        return ((number, moved(cells)) for number, (_, cells) in enumerate(table.rows(), 1))

    return Table(table.path, moved(table.header), rows), True


def json_table(file: TextFile) -> Table:
    content = file.whole()
    try:
        document = loads(content)
    except ValueError as error:
        try:
            document = [loads(value) for _, value in json_values(file)]  # JSON Lines, or comments
        except ValueError:
            raise ConfigError(f"{file.path} is not valid JSON: {error}") from None
    candidates = [document[0] if isinstance(document, list) and len(document) == 1 else document]
    for _ in range(_DEEPEST_WRAPPING):
        found = [records for each in candidates if (records := _records_in(each))]
        if len(found) == 1:
            return table_of(found[0], file.path)
        if found:
            raise ConfigError(f"{file.path} holds {len(found)} tables of distances; keep one")
        candidates = [v for each in candidates if isinstance(each, dict) for v in each.values()]
    raise ConfigError(
        f'{file.path}: found no distances. Write {{"A": {{"B": 12}}}}, or a list of objects with '
        "source, target and weight."
    )


def _records_in(value: Any) -> Callable[[], Iterable[Record]] | None:
    if isinstance(value, list):
        if not value or not all(isinstance(item, dict) for item in value):
            return None
        keys, cells = list(value[0]), list(map(_cell, value[0].values()))
        return (lambda: value) if end_columns(keys) or {*keys} & {*cells} else None
    if not isinstance(value, dict):
        return None
    if rows := _named_rows(value):
        return lambda: _nested(rows)
    if not value or not all(isinstance(row, dict) for row in value.values()):
        return _records_in([value]) if all(map(_is_scalar, value.values())) else None
    pairs = [(name, cell) for row in islice(value.values(), 50) for name, cell in row.items()]
    # A wrapper's keys, such as "data", are not found again among the keys inside it.
    is_closed = any(name in value for name, _ in pairs)
    is_numeric = bool(pairs) and all(_is_scalar(cell) for _, cell in pairs)
    if is_closed or (is_numeric and not any(is_name(_cell(cell)) for _, cell in pairs)):
        return lambda: _nested(value)
    return None


def _named_rows(value: Record) -> dict[str, Record] | None:
    """A list of names beside a list of rows, as pandas writes with orient="split"."""
    names = next((value[key] for key in _NAMES if isinstance(value.get(key), list)), None)
    grids = [
        rows
        for rows in value.values()
        if isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)
    ]
    if not names or len(grids) != 1 or not isinstance(columns := value.get("columns", names), list):
        return None
    with suppress(ValueError):
        return {
            _cell(name): dict(zip(map(_cell, columns), row, strict=True))
            for name, row in zip(names, grids[0], strict=True)
        }
    return None


def _nested(rows: dict[str, Record]) -> Iterator[Record]:
    for source, row in rows.items():
        for target, cell in row.items():
            lengths = cell if isinstance(cell, dict) else {"weight": "-" if cell is None else cell}
            yield lengths | {"source": source, "target": target}


def _is_scalar(value: object) -> bool:
    return not isinstance(value, dict | list)


def _cell(value: object) -> str:
    if value is None:
        return ""
    return tidy(str(value))
