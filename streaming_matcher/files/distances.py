"""The files behind finite spaces: a distance matrix, or a graph as CSV or GraphML."""

import logging
import re
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.numbers import decimal_mark, parse_number
from streaming_matcher.files.tables import column_key, read_table
from streaming_matcher.files.text import decode_text, read_bytes, read_text, tidy
from streaming_matcher.spaces.finite import MAX_POINTS
from streaming_matcher.spaces.metric import Matrix

log = logging.getLogger(__name__)

_ADVICE = "Save the numbers with a decimal point and no thousands separators."
_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "inf", "infinity"}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]")
_LONGEST = 1e100

Edge = tuple[str, str, float]


@dataclass
class Measurements:
    names: list[str]
    lengths: Matrix  # from row to column, in the file's unit; NaN where there is none
    notes: list[str] = field(default_factory=list)


def read_matrix(path: Path) -> Measurements:
    text = read_text(path)
    table = read_table(text, path, _heads_matrix, "the same names as the first column has")
    lines = list(table.rows)
    labels = [cells[0] for _, cells in lines]
    names = _as_labelled(table.header, labels)
    names = names[0 if names[0] == labels[0] else 1 :]
    rows = _positions(names, path)
    if len(lines) != len(names):
        raise ConfigError(f"{path} is not square: {len(names)} columns, {len(lines)} rows")
    plain = table.separator == "," and '"' not in text
    cells = (cell for _, row in lines for cell in row[1:])
    mark = "." if plain else decimal_mark(cells, table.separator, path, _ADVICE)

    lengths = np.full((len(names), len(names)), np.nan)
    for line, (name, *values) in lines:
        if name not in rows:
            raise ConfigError(f"{path}, line {line}: {quoted(name)} is repeated or has no column")
        if len(values) > len(names):
            raise ConfigError(f"{path}, line {line}: more distances than there are columns")
        row = rows.pop(name)
        if row < len(values) and (parse_number(values[row], mark) or 0) <= 0:
            values[row] = "0"  # the diagonal is ignored, whatever marks it
        lengths[row, : len(values)] = _lengths(values, mark, f"{path}, line {line}")
    return Measurements(names, lengths)


def read_graph(path: Path) -> Measurements:
    content = read_bytes(path)
    if b"<graphml" in content[:100_000].replace(b"\0", b""):
        names, edges = _graphml(content, path)
    else:
        edges = _edge_list(decode_text(content, path), path)
        names = list(dict.fromkeys(name for edge in edges for name in edge[:2]))
    rows = _positions(names, path)
    lengths = np.full((len(names), len(names)), np.nan)
    for source, target, length in edges:
        a, b = rows[source], rows[target]
        lengths[a, b] = lengths[b, a] = np.fmin(lengths[a, b], 1 if np.isnan(length) else length)
    unweighted = sum(np.isnan(length) for _, _, length in edges)
    notes = [f"{unweighted} edges have no weight and count 1"] if unweighted else []
    return Measurements(names, lengths, notes)


def _heads_matrix(cells: list[str], following: list[str]) -> bool:
    # A symmetric matrix with no names also has its first column in its first row, after a zero.
    is_bare = cells[0] in ("0", "0.0", "0,0") and following[:1] == cells[1:2]
    is_named = bool(following) and column_key(following[0]) in map(column_key, cells)
    return is_named and len(cells) > 1 and not is_bare


def _as_labelled(header: list[str], labels: list[str]) -> list[str]:
    """The columns' names as the rows spell them, where only case or spacing differs."""
    exact, loose = set(labels), {column_key(label): label for label in labels}
    return [name if name in exact else loose.get(column_key(name), name) for name in header]


def _positions(names: list[str], path: Path) -> dict[str, int]:
    if not 0 < len(names) <= MAX_POINTS:
        raise ConfigError(f"{path} has {len(names)} points; a space takes 1 to {MAX_POINTS}")
    positions = {name: position for position, name in enumerate(names)}
    for position, name in enumerate(names):
        if positions[name] != position:
            raise ConfigError(f"{path} has two points called {quoted(name)}")
    return positions


def _lengths(cells: list[str], mark: str, where: str) -> Matrix:
    if mark == "." and not _NOT_PLAIN.search("\n".join(cells)):
        try:  # a large matrix is too slow to read cell by cell
            lengths = np.array(cells, dtype=np.float64)
            if ((lengths >= 0) & (lengths <= _LONGEST)).all():
                return lengths
        except ValueError:
            pass
    return np.array([_length(cell, mark, where) for cell in cells])


def _length(cell: str, mark: str, where: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    length = parse_number(cell, mark)
    if length is None or not 0 <= length <= _LONGEST:
        raise ConfigError(f"{where}: {quoted(cell)} is not a distance of zero or more")
    return length


def _weight(cell: str, mark: str, where: str) -> float:
    """An empty cell is an edge with no weight, but "inf" or "n/a" may mean no edge."""
    if cell and cell.lower() in _MISSING:
        raise ConfigError(f"{where}: {quoted(cell)} is not a weight; give one, or drop the edge")
    return _length(cell, mark, where)


def _edge_list(text: str, path: Path) -> list[Edge]:
    def is_header(cells: list[str], _: list[str]) -> bool:
        return {"source", "target"} <= set(map(column_key, cells))

    table = read_table(text, path, is_header, "the columns source, target and weight")
    keys = [column_key(name) for name in table.header]
    if "weight" not in keys and len(keys) > 2:
        others = ", ".join(quoted(key) for key in keys if key not in ("source", "target"))
        log.warning("%s has no column weight, so %s is not used", path, others)
    rows = []
    for line, cells in table.rows:
        row = dict(zip(keys, cells, strict=False))
        if not row.get("source") or not row.get("target") or len(cells) > len(keys):
            raise ConfigError(f"{path}, line {line}: expected {', '.join(keys)}")
        rows.append((f"{path}, line {line}", row["source"], row["target"], row.get("weight", "")))
    mark = decimal_mark((row[3] for row in rows), table.separator, path, _ADVICE)
    return [(source, target, _weight(weight, mark, at)) for at, source, target, weight in rows]


def _graphml(content: bytes, path: Path) -> tuple[list[str], list[Edge]]:
    """Nodes go by their `label` if each has its own, and by their id otherwise."""
    import networkx  # slow to import

    # An editor that saves as UTF-16 leaves the declaration as it was, so only others are believed.
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", content, re.IGNORECASE)
    text = decode_text(content, path, declared[1].decode() if declared else None)
    try:
        body = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
        graph = networkx.read_graphml(BytesIO(body.encode()), force_multigraph=True)
    except (ParseError, networkx.NetworkXError, ValueError, LookupError) as error:
        raise ConfigError(f"{path} is not valid GraphML: {error}") from None
    names = {node: tidy(str(label)) for node, label in graph.nodes(data="label", default="")}
    if len(set(names.values()) - {""}) < len(names):
        names = {node: str(node) for node in graph}
    edges = []
    for source, target, attributes in graph.edges(data=True):
        given = graph.graph.get("edge_default", {}) | attributes
        weight = next((str(given[key]) for key in given if column_key(key) == "weight"), "")
        edges.append((names[source], names[target], _weight(weight.strip(), ".", str(path))))
    return list(names.values()), edges
