"""CSV as spreadsheets save it: any usual separator, a title above the header, empty rows."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.text import tidy

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30

Line = tuple[int, list[str]]  # where a row starts, from 1, and its cells


@dataclass
class Table:
    separator: str
    header: list[str]
    rows: Iterator[Line]


def column_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_.-]+", "_", tidy(name).casefold())


def read_table(
    text: str, path: Path, is_header: Callable[[list[str], list[str]], bool], wanted: str
) -> Table:
    """`is_header` is given a row and the one after it. `wanted` describes such a row."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    seen: list[list[str]] = []
    for separator in _SEPARATORS:
        top = [cells for _, cells in islice(_rows(text, separator, path), _MOST_TITLE_ROWS)]
        seen += top
        for index, cells in enumerate(top):
            if is_header(cells, top[index + 1] if index + 1 < len(top) else []):
                return Table(
                    separator, cells, islice(_rows(text, separator, path), index + 1, None)
                )
    if not seen:
        raise ConfigError(f"{path} is empty")
    widest = ", ".join(quoted(cell, 30) for cell in max(seen, key=len)[:12])
    raise ConfigError(f"{path}: found no header with {wanted}. The likeliest row has {widest}")


def _rows(text: str, separator: str, path: Path) -> Iterator[Line]:
    lines = text.split("\n")
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    start = 1
    for row in reader:
        # An open quote takes in the rows after it, and the reader does not object.
        taken = lines[start - 1 : reader.line_num]
        if len(taken) > 1 and sum(line.count('"') for line in taken) % 2:
            raise ConfigError(f"{path}, line {start}: a quote is opened and never closed")
        cells = [tidy(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield start, cells
        start = reader.line_num + 1
