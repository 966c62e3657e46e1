"""From a file of any known form to a metric."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.graphml import is_graphml, read_graphml
from streaming_matcher.files.distances.lengths import is_length, is_name
from streaming_matcher.files.distances.measurements import Notes, Pairs, listed_pairs
from streaming_matcher.files.distances.never import never_pairs, part_the_islands, take_marks
from streaming_matcher.files.distances.pairs import could_start_pairs, heads_pairs, read_pairs
from streaming_matcher.files.distances.records import in_its_shape, json_table, table_of
from streaming_matcher.files.distances.repairs import matrix_edges, mean_of_repeats
from streaming_matcher.files.distances.square import (
    heads_square,
    heads_unlabelled_square,
    read_square,
)
from streaming_matcher.files.distances.weights import Weight
from streaming_matcher.files.json_values import after_comments
from streaming_matcher.files.limits import enough_memory
from streaming_matcher.files.parquet import is_parquet, parquet_records
from streaming_matcher.files.tables import NoHeader, Table, read_table
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.unpacking import Packed
from streaming_matcher.spaces import metric

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[]{[])')
_PAIRS = "the columns source, target and weight"


@dataclass
class Distances:
    rows: dict[str, int]  # a point may have two names
    lengths: metric.Matrix  # in the file's unit
    cut_off: frozenset[str]
    never: metric.Mask | None
    notes: list[str]


def read_distances(path: Path, is_graph: bool, weight: Weight = None) -> Distances:
    notes = Notes(path)
    with enough_memory(f"while reading {path}"):
        rows, edges, marks = _read_edges(Packed(path), is_graph, weight, notes)
        never = never_pairs(marks, edges, is_graph, notes)

    kept = metric.largest_component(edges, never)
    names = [marks.names[row] for row in kept]
    renumbered = {old: new for new, old in enumerate(kept.tolist())}
    cut_off = [name for name, row in rows.items() if row not in renumbered]
    if cut_off:
        if len(kept) == 1:
            raise ConfigError(f"{path}: no two of its points have a distance between them")
        notes.warn(
            f"{edges.shape[0] - len(kept)} point(s), such as {quoted(cut_off[0])}, have no path to "
            f"the largest component's {len(kept)}. They were left out, and requests there are "
            "rejected."
        )
        edges = edges[kept][:, kept]
        never = None if never is None else never[np.ix_(kept, kept)]

    count = len(kept)
    need = f"Their distances alone take {8 * count**2 / 1e6:,.0f} MB; allow more, or use fewer."
    with enough_memory(f"for the {count:,} points of {path}", need):
        lengths = metric.all_paths(edges)
        if never is not None:
            part_the_islands(lengths, never, names, notes)
        if not is_graph:
            _note_the_missing(edges, never, names, notes)
        shortened = metric.count_shortened(edges, lengths)
        notes.count(shortened, "pairs have a shorter path through other points, and take it")
        zeros = (lengths.size - int(np.count_nonzero(lengths)) - count) // 2
        notes.count(zeros, "pairs are at distance zero and match at once")
    return Distances(
        {name: renumbered[row] for name, row in rows.items() if row in renumbered},
        lengths,
        frozenset(cut_off),
        never,
        [f"{count} points, at most {lengths.max():g} units apart", *notes.lines],
    )


def _note_the_missing(
    edges: metric.Edges, never: metric.Mask | None, names: list[str], notes: Notes
) -> None:
    missing = ~metric.joined_by(edges) if never is None else ~(metric.joined_by(edges) | never)
    note = f"pairs have no distance and take the shortest path: {listed_pairs(missing, names)}"
    notes.count((int(missing.sum()) - len(names)) // 2, note)


def _read_edges(
    file: Packed, is_graph: bool, weight: Weight, notes: Notes
) -> tuple[dict[str, int], metric.Edges, Pairs]:
    """The row of each name, the lengths, and the marks that can keep a pair apart."""
    if is_graphml(file):
        table, ids, names = read_graphml(file, notes)
        pairs = read_pairs(table, weight, notes, is_graph, ids)
        rows = _numbered(pairs.names)
        return {name: rows[id] for name, id in names.items()}, *_edges(pairs, is_graph, notes)
    table, is_square = _table(file, is_graph)
    if not is_square:
        pairs = read_pairs(table, weight, notes, is_graph)
        return _numbered(pairs.names), *_edges(pairs, is_graph, notes)
    if is_graph:
        raise ConfigError(
            f'{file.path} is a square table; give it kind = "matrix", with an empty cell where '
            "two points have no edge"
        )
    if weight:
        raise ConfigError(f"{file.path} is a square table, so the key weight has nothing to name")
    labels, lengths = read_square(table, notes)
    marks = take_marks(labels, lengths)
    return _numbered(labels), matrix_edges(lengths, notes), marks


def _table(file: Packed, is_graph: bool) -> tuple[Table, bool]:
    """The file's table, and whether it is square, rather than a list of pairs."""
    if is_parquet(file):
        return in_its_shape(table_of(lambda: parquet_records(file), file.path))
    text = TextFile(file)
    if _JSON.match(after_comments(text.start(1000))):
        return in_its_shape(json_table(text))
    wanted = _PAIRS if is_graph else f"the same names as the first column has, or with {_PAIRS}"
    is_square = False

    def is_known(cells: list[str], following: list[list[str]]) -> bool:
        nonlocal is_square
        is_square = not is_graph and heads_square(cells, following)
        return is_square or heads_pairs(cells, following)

    def can_be_assumed(cells: list[str], following: list[list[str]]) -> bool:
        nonlocal is_square
        has_names = any(is_name(row[0]) for row in following)
        is_named_square = not is_length(cells[-1]) and heads_square(cells, following)
        if could_start_pairs(cells, following) and (is_graph or has_names) and not is_named_square:
            return True
        is_square = (heads_square if is_graph else heads_unlabelled_square)(cells, following)
        return is_square

    try:
        return read_table(text, is_known, wanted), is_square
    except NoHeader:
        return read_table(text, can_be_assumed, wanted), is_square


def _edges(pairs: Pairs, is_graph: bool, notes: Notes) -> tuple[metric.Edges, Pairs]:
    marks = take_marks(pairs.names, pairs.lengths, pairs)
    if not is_graph:
        return matrix_edges(mean_of_repeats(pairs, notes), notes), marks
    edges = metric.shortest_edges(len(pairs.names), pairs.sources, pairs.targets, pairs.lengths)
    given = np.count_nonzero(~np.isnan(pairs.lengths) & (pairs.sources != pairs.targets))
    notes.count(given - edges.nnz, "edges repeat a pair, in either direction; the shortest counts")
    return edges, marks


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: row for row, name in enumerate(names)}
