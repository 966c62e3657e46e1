"""The `space` table of a pool."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from streaming_matcher.config.section import Count, File, Positive, Section
from streaming_matcher.spaces.grid import DEFAULT_RESOLUTION

Factor = Annotated[Positive, Field(ge=1e-12)]


class _CoordinateSettings(Section):
    resolution: Annotated[Positive, Field(ge=1e-9)] = DEFAULT_RESOLUTION


class LineSettings(_CoordinateSettings):
    kind: Literal["line"]
    seconds_per_unit: Factor = 1.0


class GeoSettings(_CoordinateSettings):
    kind: Literal["geo"]
    seconds_per_unit: Factor = 1.0


class EuclideanSettings(_CoordinateSettings):
    kind: Literal["euclidean"]
    dimensions: Annotated[Count, Field(le=64)]
    seconds_per_unit: Factor | list[Factor] = 1.0

    @model_validator(mode="after")
    def _one_factor_an_axis(self) -> Self:
        if len(self.factors()) != self.dimensions:
            raise ValueError(f"seconds_per_unit needs {self.dimensions} numbers, one per axis")
        return self

    def factors(self) -> list[float]:
        factor = self.seconds_per_unit
        return factor if isinstance(factor, list) else [factor] * self.dimensions


class FiniteSettings(Section):
    kind: Literal["matrix", "graph"]
    file: File
    seconds_per_unit: Factor = 1.0


_Simple = LineSettings | GeoSettings | EuclideanSettings | FiniteSettings


class ProductSettings(Section):
    kind: Literal["product"]
    parts: Annotated[
        dict[str, Annotated[_Simple, Field(discriminator="kind")]],
        Field(min_length=1, max_length=16),
    ]
    seconds_per_unit: Factor = 1.0


SpaceSettings = Annotated[_Simple | ProductSettings, Field(discriminator="kind")]
