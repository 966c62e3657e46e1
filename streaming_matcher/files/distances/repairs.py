"""From a table of measurements to one length for each pair, with notes of what that took."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from streaming_matcher.files.distances.measurements import Notes, Pairs
from streaming_matcher.spaces.metric import Edges, Matrix, average_directions, blocks, edges_of


def mean_of_repeats(pairs: Pairs, notes: Notes) -> Matrix:
    count, known = len(pairs.names), ~np.isnan(pairs.lengths)
    cells, position, repeats = np.unique(
        (pairs.sources * count + pairs.targets)[known], return_inverse=True, return_counts=True
    )
    lengths = np.full((count, count), np.nan)
    lengths.flat[cells] = np.bincount(position, pairs.lengths[known]) / repeats
    notes.count(int((repeats > 1).sum()), "pairs were measured more than once, and averaged")
    return lengths


def matrix_edges(lengths: Matrix, notes: Notes) -> Edges:
    """Overwrites `lengths`, as a copy of a large matrix may not fit."""

    def cells(where: Callable[[Matrix, Matrix], NDArray[np.bool_]]) -> int:
        return sum(int(where(lengths[b], lengths[:, b].T).sum()) for b in blocks(len(lengths)))

    notes.count(int((np.diagonal(lengths) > 0).sum()), "values on the diagonal were ignored")
    np.fill_diagonal(lengths, np.nan)
    one_way_zeros = cells(lambda there, back: (there == 0) & (back > 0))
    if one_way_zeros and not cells(lambda there, back: (there > 0) & (back > 0)):
        notes.add("only one triangle is filled, so the other's zeros were taken as missing")
        for block in blocks(len(lengths)):
            rows = lengths[block]
            rows[(rows == 0) & (lengths[:, block].T != 0)] = np.nan
    elif one_way_zeros:
        notes.add(
            f"{one_way_zeros} pairs are zero in one direction only, which halves them; "
            "empty those cells if they were not measured"
        )
    one_way = cells(lambda there, back: np.isnan(there) & ~np.isnan(back))
    notes.count(one_way, "pairs are given in one direction, which stands for both")
    differing = cells(lambda there, back: there > back)
    notes.count(differing, "pairs differ by direction and were averaged")
    return edges_of(average_directions(lengths))
