"""From a `space` table to a space."""

from collections.abc import Callable
from pathlib import Path

from streaming_matcher.config.space_settings import (
    EuclideanSettings,
    FiniteSettings,
    GeoSettings,
    LineSettings,
    SpaceSettings,
)
from streaming_matcher.files.distances.reading import Distances, read_distances
from streaming_matcher.files.distances.weights import Weight
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product

_Reading = tuple[Path, bool, Weight]  # all that decides a file's distances
ReadDistances = Callable[[Path, bool, Weight], Distances]


class SpaceBuilder:
    """Reads each file once, and holds its distances once, however many pools use it."""

    def __init__(self, read: ReadDistances = read_distances) -> None:
        self._read = read
        self.notes: dict[Path, list[str]] = {}  # what each file holds, and what was assumed
        self._distances: dict[_Reading, Distances] = {}
        self._finite: dict[tuple[_Reading, float], Space] = {}

    def build(self, settings: SpaceSettings, scale: float = 1.0) -> Space:
        if isinstance(settings, EuclideanSettings):
            return Euclidean([scale * factor for factor in settings.factors()], settings.resolution)
        factor = scale * settings.seconds_per_unit
        if isinstance(settings, LineSettings):
            return Line(factor, settings.resolution)
        if isinstance(settings, GeoSettings):
            return Geo(factor, settings.resolution)
        if isinstance(settings, FiniteSettings):
            return self._build_finite(settings, factor)
        return Product({name: self.build(part, factor) for name, part in settings.parts.items()})

    def _build_finite(self, settings: FiniteSettings, factor: float) -> Space:
        reading = settings.file, settings.kind == "graph", settings.weight
        if reading not in self._distances:
            self._distances[reading] = self._read(*reading)
            self.notes.setdefault(settings.file, []).extend(self._distances[reading].notes)
        if (reading, factor) not in self._finite:
            read = self._distances[reading]
            self._finite[reading, factor] = Finite(
                read.rows, read.lengths, factor, read.cut_off, read.never
            )
        return self._finite[reading, factor]
