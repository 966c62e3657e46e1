"""Tables with a row for each pair of points: edge lists, and distances in long form."""

from array import array
from collections.abc import Iterable
from itertools import islice

import numpy as np

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.lengths import Lengths, is_length, is_missing
from streaming_matcher.files.distances.measurements import Notes, Pairs, check_count
from streaming_matcher.files.distances.weights import Weight, weight_column
from streaming_matcher.files.tables import Table, column_key, words

_STARTS = {"source", "src", "from", "origin", "orig", "start"}
_ENDS = {"target", "dst", "dest", "destination", "to", "end"}
_SHORT_NAMES = [
    *[("source", "target"), ("u", "v"), ("i", "j"), ("node1", "node2")],
    *[("var1", "var2"), ("level_0", "level_1"), ("index", "variable")],  # R's and pandas' own
]
_SAMPLE = 1000


def end_columns(header: list[str]) -> tuple[int, int] | None:
    keys = list(map(column_key, header))
    for source, target in _SHORT_NAMES:
        if source in keys and target in keys:
            return keys.index(source), keys.index(target)
    # The shortest name first, so that `from` wins over `start_time`.
    named = sorted(enumerate(map(words, header)), key=lambda column: len(column[1]))
    named = [(index, name) for index, name in named if len(name) <= 3]  # a title has more words
    starts = [index for index, name in named if _STARTS & {*name} and not _ENDS & {*name}]
    ends = [index for index, name in named if _ENDS & {*name} and not _STARTS & {*name}]
    return (starts[0], ends[0]) if starts and ends else None


def heads_pairs(cells: list[str], following: list[list[str]]) -> bool:
    return end_columns(cells) is not None


def could_start_pairs(cells: list[str], following: list[list[str]]) -> bool:
    """Two names and a length in each row, under an unknown header or under none."""
    if len(cells) != 3 or not all(cells) or cells[0].startswith(("#", "%")):
        return False
    # Most are enough. Asking it of all would pass over the rows before a slip, as if a title.
    measured = sum(len(row) == 3 and is_length(row[2]) for row in following)
    blank = sum(len(row) == 2 or (len(row) == 3 and is_missing(row[2])) for row in following)
    return 2 * measured > len(following) - blank or (not following and is_length(cells[2]))


def read_pairs(
    table: Table, weight: Weight, notes: Notes, is_graph: bool, names: Iterable[str] = ()
) -> Pairs:
    """`names` are points that the file lists apart from its pairs."""
    table = table.past_row_names()
    if (ends := end_columns(table.header)) is None:
        table, ends = _with_assumed_ends(table, notes), (0, 1)
    sample = [cells for _, cells in islice(table.rows(), _SAMPLE)]
    column = weight_column(table.header, ends, sample, weight, notes, is_graph)

    def cell_of(cells: list[str]) -> str:
        return cells[column] if column is not None and column < len(cells) else ""

    reader = Lengths(lambda: (cell_of(row) for _, row in table.rows()), table.separator, notes)
    points = {name: row for row, name in enumerate(names)}
    sources, targets, lengths = array("i"), array("i"), array("d")
    unweighted = 0
    for line, cells in table.rows():
        where = f"{table.path}, line {line}" if line else str(table.path)
        if not max(ends) < len(cells) <= len(table.header) or not all(cells[i] for i in ends):
            raise ConfigError(f"{where}: expected {', '.join(map(quoted, table.header[:12]))}")
        sources.append(points.setdefault(cells[ends[0]], len(points)))
        targets.append(points.setdefault(cells[ends[1]], len(points)))
        check_count(len(points), table.path)
        counts_one = is_graph and not cell_of(cells)
        lengths.append(1.0 if counts_one else reader.one(cell_of(cells), where))
        unweighted += counts_one
    check_count(len(points), table.path)

    pairs = Pairs(list(points), np.asarray(sources), np.asarray(targets), np.asarray(lengths))
    if unweighted:
        tell = notes.add if column is None else notes.warn
        tell(f"{unweighted} edges have no weight and count 1")
    if is_graph and (absent := int((~np.isfinite(pairs.lengths)).sum())):
        notes.warn(
            f"{absent} edges have a mark such as NULL, inf or a dash, and were left out; "
            "only the mark never also keeps the two ends from meeting"
        )
    return pairs


def _with_assumed_ends(table: Table, notes: Notes) -> Table:
    first = table.header
    if len(first) != 3:
        raise ConfigError(
            f"{table.path}: found no source and target among {', '.join(map(quoted, first[:12]))}"
        )
    if not is_length(first[2]):
        notes.warn(f"{quoted(first[0])} and {quoted(first[1])} were taken as source and target")
        return table
    notes.warn("there is no header, so the columns were taken as source, target and weight")
    return table.under(["source", "target", "weight"])
