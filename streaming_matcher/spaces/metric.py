"""Turning measured distances into a metric."""

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
_NEGLIGIBLE = 1e-12  # of the largest distance; keeps a tree's height bounded


def average_directions(measured: Matrix) -> Matrix:
    """NaN marks a missing measurement. The other direction stands in for it, if there is one."""
    total: Matrix = np.fmin(measured, measured.T) + np.fmax(measured, measured.T)
    return total / 2


def shortest_paths(direct: Matrix) -> Matrix:
    """All distances, from symmetric direct ones. NaN is no edge, and zero is a free one."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and only finite spaces need it

    rows, columns = np.nonzero(np.triu(~np.isnan(direct), 1))
    lengths = direct[rows, columns]
    lengths[lengths < _NEGLIGIBLE * lengths.max(initial=0)] = 0
    edges = csr_array((lengths, (rows, columns)), shape=direct.shape)
    distances: Matrix = csgraph.shortest_path(edges, directed=False)
    return np.minimum(distances, distances.T)  # sums in opposite orders can round apart
