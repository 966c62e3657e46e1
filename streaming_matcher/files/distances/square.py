"""Tables with a row and a column for each point."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.lengths import Lengths, is_length, is_missing, is_name
from streaming_matcher.files.distances.measurements import Notes, check_count
from streaming_matcher.files.numbers import parse_number
from streaming_matcher.files.tables import Line, Table, column_key
from streaming_matcher.spaces.metric import Matrix


def heads_square(cells: list[str], following: list[list[str]]) -> bool:
    if len(cells) < 2 or not following:
        return False
    if all(len(row) > 1 and is_name(row[1]) for row in following):
        return False  # two names in each row: a list of pairs
    # A symmetric matrix with no names also has its first column in its first row, after a zero.
    if is_length(cells[0]) and not cells[0].strip("0.,e+") and following[0][:1] == cells[1:2]:
        return False
    keys = set(map(column_key, cells))
    if column_key(following[0][0]) in keys:
        return True
    if not all(map(is_name, cells[1:])) or any(map(is_name, following[0][1:])):
        return False
    return any(column_key(row[0]) in keys for row in following)


def heads_unlabelled_square(cells: list[str], following: list[list[str]]) -> bool:
    """Names above only, as from a data frame that was saved with no index or a numbered one."""
    names = cells if cells[0] else cells[1:]
    return (
        len(names) > 1
        and bool(following)
        and all(map(is_name, names))
        and not any(is_name(cell) for row in following[:2] for cell in row)
    )


def read_square(table: Table, notes: Notes) -> tuple[list[str], Matrix]:
    """The names, and the lengths from row to column, as `Lengths.one` gives them."""
    check_count(max(1, len(table.header) - 1), table.path)
    top = [cells for _, cells in islice(table.rows(), 30)]
    if not heads_square(table.header, top) and heads_unlabelled_square(table.header, top):
        table = _labelled(table, notes)
        top = [cells for _, cells in islice(table.rows(), 30)]
    has_corner = not top or column_key(table.header[0]) != column_key(top[0][0])
    names = table.header[has_corner:]
    check_count(len(names), table.path)
    columns = _Columns(names, table)

    def cells() -> Iterator[str]:
        return chain.from_iterable(row[1:] for _, row in table.rows())

    reader = Lengths(cells, table.separator, notes)
    lengths = np.full((len(names), len(names)), np.nan)
    widths: dict[int, int] = {}
    other_rows: dict[str, Matrix] = {}
    for line, (name, *values) in table.rows():
        where, row = f"{table.path}, line {line}", columns.claim(name)
        if row in widths or name in other_rows or not name:
            raise ConfigError(f"{where}: the row's name, {quoted(name)}, is repeated or empty")
        if len(values) > len(names):
            raise ConfigError(f"{where}: more distances than there are columns")
        if row is None:
            other_rows[name] = reader.row(values, where)
            check_count(len(names) + len(other_rows), table.path)
            continue
        mark = None
        if row < len(values) and not _is_measured(values[row]):
            mark, values[row] = values[row], "0"  # the diagonal is ignored, whatever marks it
        lengths[row, : len(values)] = reader.row(values, where)
        if mark is not None and is_missing(mark):  # in a ragged triangle, it is another cell
            lengths[row, row] = reader.one(mark, where)
        widths[row] = len(values)

    if lone := [name for row, name in enumerate(names) if row not in widths]:
        notes.warn(f"{len(lone)} name(s) have a column and no row, such as {quoted(lone[0])}")
    if other_rows:
        first = quoted(next(iter(other_rows)))
        notes.warn(f"{len(other_rows)} name(s) have a row and no column, such as {first}")
        lengths = np.pad(lengths, (0, len(other_rows)), constant_values=np.nan)
        for row, values_of_row in enumerate(other_rows.values(), len(names)):
            lengths[row, : len(values_of_row)] = values_of_row
    else:
        _align_upper_triangle(lengths, widths, notes)
    return [*names, *other_rows], lengths


class _Columns:
    def __init__(self, names: list[str], table: Table) -> None:
        self._names = names
        self._exact = {name: position for position, name in enumerate(names)}
        self._loose = {column_key(name): position for position, name in enumerate(names)}
        for position, name in enumerate(names):
            if self._exact[name] != position:
                raise ConfigError(f"{table.path} has two points called {quoted(name)}")

    def claim(self, label: str) -> int | None:
        """A row's column, which takes the row's spelling where only case or spacing differs."""
        key = column_key(label)
        # R puts an X before a column's name that starts with a digit.
        position = self._exact.get(label, self._loose.get(key, self._loose.get(f"x{key}")))
        if position is not None:
            self._names[position] = label
        return position


def _labelled(table: Table, notes: Notes) -> Table:
    is_numbered = not table.header[0]
    names = table.header[is_numbered:]
    if (count := sum(1 for _ in table.rows())) != len(names):
        raise ConfigError(
            f"{table.path} has no names in its first column, and is not square: "
            f"{len(names)} columns, {count} rows"
        )

    def rows() -> Iterator[Line]:
        for name, (line, cells) in zip(names, table.rows(), strict=False):
            yield line, [name, *cells[is_numbered:]]

    notes.warn("the rows have no names, and were taken to be in the order of the columns")
    return Table(table.path, ["", *names], rows, table.separator)


def _align_upper_triangle(lengths: Matrix, widths: dict[int, int], notes: Notes) -> None:
    """Where each row is one shorter than the last, it starts at the diagonal or just after it."""
    count = len(lengths)
    skipped = {count - row - widths.get(row, 0) for row in range(count)}
    starts_with_a_length = (np.isfinite(lengths[:, 0]) & (lengths[:, 0] > 0)).any()
    if count < 3 or not (skipped == {1} or (skipped == {0} and not starts_with_a_length)):
        return
    for row, width in widths.items():
        values = lengths[row, :width].copy()
        lengths[row] = np.nan
        lengths[row, count - width :] = values
    notes.warn("each row is one shorter than the last, so they were read as an upper triangle")


def _is_measured(cell: str) -> bool:
    return is_length(cell) and (parse_number(cell, ".") or parse_number(cell, ",") or 0) >= 0
