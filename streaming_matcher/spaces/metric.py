"""Turning measured distances into a metric, with as few copies of a large matrix as can be.

scipy is slow to import and only finite spaces need it, so each function imports its own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]  # a cell for each two points, the same in both directions
Edges = Any  # a sparse upper triangle, in which a stored zero is a free edge

_NEGLIGIBLE = 1e-12  # Of the largest distance. By judgement: it keeps a tree's height bounded.
_BLOCK_CELLS = 1 << 19  # By judgement: 4 MB of distances at a time.


def blocks(rows: int, width: int | None = None) -> Iterator[slice]:
    """Runs of rows that are small enough to copy. With no `width`, the matrix is square."""
    step = max(1, _BLOCK_CELLS // (width or rows))
    return (slice(start, start + step) for start in range(0, rows, step))


def average_directions(measured: Matrix) -> Matrix:
    """In place. NaN marks a missing measurement, for which the other direction stands in."""
    for block in blocks(len(measured)):
        there, back = measured[block, block.start :], measured[block.start :, block].T
        there[:] = back[:] = (np.fmin(there, back) + np.fmax(there, back)) / 2
    return measured


def edges_of(direct: Matrix) -> Edges:
    """From symmetric direct distances, in which NaN is no edge."""
    from scipy.sparse import csr_array

    counts = [int((~np.isnan(row[at + 1 :])).sum()) for at, row in enumerate(direct)]
    starts = np.cumsum([0, *counts], dtype=np.int32)
    columns, lengths = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    for at, row in enumerate(direct):
        known = np.flatnonzero(~np.isnan(row[at + 1 :])) + at + 1
        columns[starts[at] : starts[at + 1]] = known
        lengths[starts[at] : starts[at + 1]] = row[known]
    return csr_array((lengths, columns, starts), shape=direct.shape)


def shortest_edges(
    count: int, sources: NDArray[np.int32], targets: NDArray[np.int32], lengths: Matrix
) -> Edges:
    """For each pair, the shortest of its edges in either direction. NaN is no edge."""
    from scipy.sparse import csr_array

    order = np.argsort(lengths)
    order = order[((sources != targets) & ~np.isnan(lengths))[order]]
    low, high = np.minimum(sources, targets)[order], np.maximum(sources, targets)[order]
    _, first = np.unique(low * count + high, return_index=True)
    return csr_array((lengths[order[first]], (low[first], high[first])), shape=(count, count))


def joined_by(edges: Edges) -> Mask:
    joined = np.zeros(edges.shape, np.bool_)
    for row, span in enumerate(map(slice, edges.indptr, edges.indptr[1:])):
        joined[row, edges.indices[span]] = joined[edges.indices[span], row] = True
    return joined


def largest_component(edges: Edges, never: Mask | None) -> NDArray[np.intp]:
    """With every component that is apart on purpose, as it has a point of a pair in `never`."""
    from scipy.sparse import csgraph

    _, labels = csgraph.connected_components(edges, directed=False)
    on_purpose = [] if never is None else labels[never.any(axis=0)]
    return np.flatnonzero(np.isin(labels, [np.bincount(labels).argmax(), *on_purpose]))


def all_paths(edges: Edges) -> Matrix:
    from scipy.sparse import csgraph

    edges.data[edges.data < _NEGLIGIBLE * edges.data.max(initial=0)] = 0
    distances: Matrix = csgraph.shortest_path(edges, directed=False)
    for block in blocks(len(distances)):  # sums in opposite orders can round apart
        there, back = distances[block, block.start :], distances[block.start :, block].T
        there[:] = back[:] = np.minimum(there, back)
    return distances


def shortest_paths(direct: Matrix) -> Matrix:
    """All distances, from symmetric direct ones. NaN is no edge, and zero is a free one."""
    return all_paths(edges_of(direct))


def count_shortened(edges: Edges, distances: Matrix) -> int:
    """How many edges are longer than a path between their ends."""
    spans = map(slice, edges.indptr, edges.indptr[1:])
    return sum(
        int((row[edges.indices[span]] < edges.data[span] * (1 - 1e-9)).sum())
        for row, span in zip(distances, spans, strict=True)
    )
