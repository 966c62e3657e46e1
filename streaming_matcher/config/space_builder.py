"""From a `space` table to a space."""

from pathlib import Path

import numpy as np

from streaming_matcher.config.space_settings import (
    EuclideanSettings,
    FiniteSettings,
    GeoSettings,
    LineSettings,
    SpaceSettings,
)
from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances import Measurements, read_graph, read_matrix
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.metric import Matrix, average_directions, shortest_paths
from streaming_matcher.spaces.product import Product


class SpaceBuilder:
    """Reads each file once, however many pools use it."""

    def __init__(self) -> None:
        self.notes: dict[Path, list[str]] = {}  # what each file holds, and what was repaired
        self._metrics: dict[tuple[str, Path], tuple[list[str], Matrix]] = {}
        self._finite: dict[tuple[FiniteSettings, float], Space] = {}

    def build(self, settings: SpaceSettings, scale: float = 1.0) -> Space:
        if isinstance(settings, EuclideanSettings):
            return Euclidean([scale * factor for factor in settings.factors()], settings.resolution)
        factor = scale * settings.seconds_per_unit
        if isinstance(settings, LineSettings):
            return Line(factor, settings.resolution)
        if isinstance(settings, GeoSettings):
            return Geo(factor, settings.resolution)
        if isinstance(settings, FiniteSettings):
            if (settings, factor) not in self._finite:
                names, distances = self._metric(settings)
                rows = {name: row for row, name in enumerate(names)}
                in_seconds = distances if factor == 1 else distances * factor
                self._finite[settings, factor] = Finite(rows, in_seconds)
            return self._finite[settings, factor]
        return Product({name: self.build(part, factor) for name, part in settings.parts.items()})

    def _metric(self, settings: FiniteSettings) -> tuple[list[str], Matrix]:
        key, path = (settings.kind, settings.file), settings.file
        if key not in self._metrics:
            measured = read_matrix(path) if settings.kind == "matrix" else read_graph(path)
            direct = average_directions(measured.lengths)
            distances = shortest_paths(direct)
            if (cut_off := np.flatnonzero(np.isinf(distances[0]))).size:
                a, b = quoted(measured.names[0]), quoted(measured.names[cut_off[0]])
                raise ConfigError(f"{path}: no path leads from {a} to {b}")
            self._metrics[key] = measured.names, distances
            self.notes[path] = _notes(measured, direct, distances, settings.kind)
        return self._metrics[key]


def _notes(measured: Measurements, direct: Matrix, distances: Matrix, kind: str) -> list[str]:
    def pairs(where: "np.typing.NDArray[np.bool_]") -> int:
        return int(np.triu(where, 1).sum())

    lengths = measured.lengths
    repairs = {
        "values on the diagonal were ignored": int((np.diagonal(lengths) > 0).sum()),
        "pairs differ by direction and were averaged": pairs(abs(lengths - lengths.T) > 0),
        "pairs have no distance and take the shortest path": (
            pairs(np.isnan(direct)) if kind == "matrix" else 0
        ),
        "pairs have a shorter path through other points, and take it": (
            pairs(distances < direct * (1 - 1e-9))
        ),
        "pairs are at distance zero and match at once": pairs(distances == 0),
    }
    return [
        f"{len(measured.names)} points, at most {distances.max():g} units apart",
        *measured.notes,
        *(f"{count} {repair}" for repair, count in repairs.items() if count),
    ]
