"""CSV as spreadsheets, databases and data frames write it, a row at a time.

A title above the header, empty rows, a repeated header and the frames that psql and mysql draw are
passed over. A quote inside a quoted cell may be doubled or have a backslash before it. A stray
quote that would swallow the rows after it stops the reading, with its line.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, islice
from operator import and_
from pathlib import Path

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.limits import LONGEST_CELL, LONGEST_ROW
from streaming_matcher.files.text import TextFile, tidy, too_long

_SEPARATORS = ",;\t|\x01 "  # Hive writes \x01, and R a space
_MOST_TITLE_ROWS = 30
_TOP_CHARACTERS = 2_000_000
# What psql, mysql, sqlcmd, Spark and Markdown print around a table.
_DECORATION = re.compile(
    r"(?=[-+|:=,; \t]*$).*--.*|\(\d+ rows?( affected)?\)|\d+ rows? in set.*|\\\."
    r"|only showing top \d+ rows?"
)
_STARTS_AS_NUMBER = re.compile(r'[\s"]*-?\d')

Line = tuple[int, list[str]]  # where a row starts, from 1, and its cells
IsHeader = Callable[[list[str], list[list[str]]], bool]  # given a row and some that follow it


@dataclass
class Table:
    path: Path
    header: list[str]
    rows: Callable[..., Iterator[Line]]  # each call starts afresh
    separator: str = ","
    header_line: int = 0

    def past_row_names(self) -> "Table":
        """R's write.table numbers the rows, and gives that column no place in the header."""
        if self.separator == ",":
            return self  # the extra cell could as well be the end of 1,500
        with suppress(_BadRow):
            top = [cells for _, cells in islice(self.rows(), _MOST_TITLE_ROWS)]
            is_wider = bool(top) and all(len(cells) == len(self.header) + 1 for cells in top)
            if is_wider and all(cells[0] == str(number) for number, cells in enumerate(top, 1)):
                return replace(self, header=["", *self.header])
        return self

    def under(self, header: list[str]) -> "Table":
        """Gives a header to a file that has none, and whose first row was taken for one."""

        def rows() -> Iterator[Line]:
            return chain([(self.header_line, self.header)], self.rows(keep_repeats=True))

        return Table(self.path, header, rows, self.separator)


class NoHeader(ConfigError):
    def __init__(self, path: Path, wanted: str, likeliest: list[str]) -> None:
        cells = ", ".join(quoted(cell, 30) for cell in likeliest[:12])
        super().__init__(f"{path}: found no header with {wanted}. The likeliest row has {cells}")
        self.path = path
        self.likeliest = likeliest


@lru_cache(1024)
def _short_key(name: str) -> str:
    return re.sub(r"[\s_.-]+", "_", tidy(name).casefold())


def column_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return _short_key(name) if len(name) < 1000 else name


def words(name: str) -> list[str]:
    """The words of a name such as `pickupLat`, `pickup_lat` or `RTT (ms)`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def read_table(file: TextFile, is_header: IsHeader, wanted: str) -> Table:
    """`wanted` describes a header, for the message that there is none."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_ROW))
    likeliest: list[str] = []
    trouble: ConfigError | None = None
    for separator in _SEPARATORS:
        top, fault = _top(file, separator)
        trouble = trouble or fault
        # A table that is drawn with bars has one before its first cell too.
        is_boxed = separator == "|" and not any(cells[0] for _, cells in top if cells[1:])
        rows = [cells[is_boxed:] or cells for _, cells in top]
        if separator == " " and len(likeliest) > 1:
            break  # a title's words are no header of a table that has another separator
        for index, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
            if is_header(cells, rows[index + 1 :]):
                return _table(file, separator, top[index][0], cells, is_boxed)
        if separator != " ":
            likeliest = max([likeliest, *rows], key=_likeness_to_a_header)
    if "\0" in file.start(1000):
        raise ConfigError(f"{file.path} is not text, nor packed in a way that is known here")
    if trouble and len(likeliest) < 2:
        raise trouble
    if not likeliest:
        raise ConfigError(f"{file.path} is empty")
    raise NoHeader(file.path, wanted, likeliest)


def _likeness_to_a_header(cells: list[str]) -> tuple[bool, int]:
    return len(cells) > 1, sum(not _STARTS_AS_NUMBER.match(cell) for cell in cells)


def _table(
    file: TextFile, separator: str, header_line: int, header: list[str], is_boxed: bool
) -> Table:
    def rows(keep_repeats: bool = False) -> Iterator[Line]:
        """Files that were joined repeat their header."""
        for line, cells in _rows(file.lines(), separator, file.path):
            if is_boxed and not cells[0]:
                del cells[0]
            if line > header_line and (keep_repeats or cells != header):
                yield line, cells

    return Table(file.path, header, rows, separator, header_line)


def _top(file: TextFile, separator: str) -> tuple[list[Line], ConfigError | None]:
    """The first rows. A fault in them may come of trying the wrong separator."""
    top, size = [], 0
    try:
        for line, cells in islice(_rows(file.lines(), separator, file.path), 2 * _MOST_TITLE_ROWS):
            top.append((line, cells))
            size += len(cells) + sum(map(len, cells))
            if size > _TOP_CHARACTERS and len(top) > 1:
                break
    except _BadRow as fault:
        return top, fault
    return top, None


class _BadRow(ConfigError):
    pass


def _rows(lines: Iterator[str], separator: str, path: Path) -> Iterator[Line]:
    number = 0
    for line in lines:
        start = number = number + 1
        if line == "\n":
            continue
        if '"' in line:
            cells, taken = _quoted_row(line, lines, separator, path, start)
            number += taken - 1
            cells = list(map(tidy, cells))
        elif _DECORATION.fullmatch(line.strip()):
            continue
        else:
            cells = line.split(None if separator == " " else separator)
            cells = list(map(str.strip if line.isascii() else tidy, cells))
        if len(line) > LONGEST_CELL or number > start:
            _check_cells(cells, path, start)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield start, cells


def _check_cells(cells: list[str], path: Path, line: int) -> None:
    if max(map(len, cells), default=0) > LONGEST_CELL:
        raise _BadRow(
            f"{path}, line {line}: a cell is longer than the limit of {LONGEST_CELL:,} characters"
        )


def _quoted_row(
    first: str, more: Iterator[str], separator: str, path: Path, number: int
) -> tuple[list[str], int]:
    """The cells, and how many lines they take."""
    taken = [first]

    def stray_quote() -> _BadRow:
        return _BadRow(
            f"{path}, line {number}: a quote is opened and not closed in its row, and would "
            "swallow the rows after it. Remove it, or double it and put its cell in quotes."
        )

    def lines() -> Iterator[str]:
        yield first
        size = len(first)
        for line in more:
            if (size := size + len(line)) > LONGEST_ROW:
                raise stray_quote()
            taken.append(line)
            yield line

    # Spark and MySQL write \" for a quote, where the standard has "".
    escape = "\\" if '\\"' in first and not _is_well_formed(taken, separator, None) else None
    try:
        cells = next(
            csv.reader(lines(), delimiter=separator, skipinitialspace=True, escapechar=escape)
        )
    except csv.Error:
        raise too_long(path, number) from None
    if len(taken) > 1 and (
        not _is_well_formed(taken, separator, escape) or _are_rows(taken, separator)
    ):
        raise stray_quote()
    return cells, len(taken)


def _is_well_formed(lines: Iterable[str], separator: str, escape: str | None) -> bool:
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=True, escapechar=escape, strict=True
    )
    with suppress(csv.Error):
        return bool(next(reader))
    return False


def _are_rows(lines: list[str], separator: str) -> bool:
    """Two stray quotes can pair up. Then the lines between them have numbers in the same cells."""
    first, *others = (
        [bool(_STARTS_AS_NUMBER.match(cell)) for cell in line.split(separator)]
        for line in lines[:100]
        if line.strip()
    )
    alike = sum(len(row) == len(first) and any(map(and_, row, first)) for row in others)
    return len(first) > 1 and 2 * alike > len(others)
