"""The random tree over a finite metric.

Clusters come from Fakcharoenphol, Rao and Talwar (STOC 2003). They are made binary by halving a
cluster's children by their number of points, which keeps the height in O(log Δ + log n).
"""

import math
from random import Random
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from streaming_matcher.spaces.base import Leaf, Point, Tree
from streaming_matcher.spaces.metric import blocks

Rows: TypeAlias = NDArray[np.intp]


class FrtTree(Tree):
    def __init__(self, distances: NDArray[np.float64], random: Random, factor: float = 1.0) -> None:
        count = len(distances)
        # One FRT level takes at most log n + 2 binary ones, over which weights at most double.
        self.separation = 2 ** (1 / (math.log2(count) + 2))
        self._distances = distances
        self._factor = factor
        self._centres = _centres(distances, random)
        self._paths = [0] * count
        self._weights: list[list[float]] = [[] for _ in range(count)]
        self._join([np.arange(count)], 0)
        self._centres = self._centres[:0].copy()  # only building needs them

        height = max(len(weights) for weights in self._weights)
        for row, weights in enumerate(self._weights):
            padding = height - len(weights)
            self._paths[row] <<= padding
            weights[:0] = [0.0] * (padding + 1)

    def leaf(self, point: Point) -> Leaf:
        row: int = point
        return self._paths[row], self._weights[row]

    def _join(self, clusters: list[Rows], scale: int) -> float:
        """Build the subtree over sibling clusters, bottom up, and return its root's weight."""
        while len(clusters) == 1:
            if scale == self._centres.shape[1] or len(clusters[0]) == 1:
                return 0.0
            clusters = self._children(clusters[0], scale)
            scale += 1
        sizes = np.cumsum([len(cluster) for cluster in clusters])
        half = int(np.abs(sizes[:-1] - sizes[-1] / 2).argmin()) + 1
        below = max(self._join(clusters[:half], scale), self._join(clusters[half:], scale))
        low, high = np.concatenate(clusters[:half]), np.concatenate(clusters[half:])
        across = (self._distances[np.ix_(low[b], high)].max() for b in blocks(len(low), len(high)))
        weight = max(float(max(across)) * self._factor, self.separation * below)
        for row in high.tolist():
            self._paths[row] |= 1 << len(self._weights[row])
        for row in low.tolist() + high.tolist():
            self._weights[row].append(weight)
        return weight

    def _children(self, rows: Rows, scale: int) -> list[Rows]:
        """Sub-clusters, ordered from one end of the cluster to the other, so halves are tight."""
        centres = self._centres[rows, scale]
        order = np.argsort(centres, kind="stable")
        children = np.split(rows[order], np.flatnonzero(np.diff(centres[order])) + 1)
        one_end = rows[self._distances[rows[0], rows].argmax()]
        other_end = rows[self._distances[one_end, rows].argmax()]
        along = self._distances[one_end] - self._distances[other_end]
        return sorted(children, key=lambda child: along[child].mean())


def _centres(distances: NDArray[np.float64], random: Random) -> Rows:
    """For each point and each halving radius, the first point of a random order within it."""
    count, diameter = len(distances), float(distances.max())
    if diameter == 0:
        return np.zeros((count, 0), np.intp)
    closest = min(float(row.min(initial=diameter, where=row > 0)) for row in distances)
    scales = math.ceil(math.log2(diameter / closest)) + 2
    radii = diameter * 2 ** -(random.random() + np.arange(scales))
    order = np.array(random.sample(range(count), count))
    return np.array([np.searchsorted(-np.minimum.accumulate(r[order]), -radii) for r in distances])
