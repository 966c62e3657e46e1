"""The `space` table of a pool."""

from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from streaming_matcher.config.section import Count, File, NonNegative, Positive, Section
from streaming_matcher.spaces.grid import DEFAULT_RESOLUTION

Factor = Annotated[Positive, Field(ge=1e-12)]


class _SpaceSettings(Section):
    max_difference: NonNegative | None = None  # in the space's own unit


class _CoordinateSettings(_SpaceSettings):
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
        if self.max_difference is not None and isinstance(self.seconds_per_unit, list):
            raise ValueError(
                "max_difference needs one unit, but seconds_per_unit gives each axis its own; "
                "set the pool's max_distance, in seconds, instead"
            )
        return self

    def factors(self) -> list[float]:
        factor = self.seconds_per_unit
        return factor if isinstance(factor, list) else [factor] * self.dimensions


class FiniteSettings(_SpaceSettings):
    kind: Literal["matrix", "graph"]
    file: File
    weight: str | Literal[False] | None = None  # the column or attribute that holds the lengths
    seconds_per_unit: Factor = 1.0

    @field_validator("weight", mode="before")
    @classmethod
    def _a_name_or_false(cls, weight: object, info: ValidationInfo) -> object:
        counts_edges = weight is False and info.data.get("kind") == "graph"
        if weight is None or counts_edges or (isinstance(weight, str) and weight):
            return weight
        raise ValueError("must be a column's name, or in a graph false to count each edge as 1")


_Simple = LineSettings | GeoSettings | EuclideanSettings | FiniteSettings


class ProductSettings(_SpaceSettings):
    kind: Literal["product"]
    parts: Annotated[
        dict[str, Annotated[_Simple, Field(discriminator="kind")]],
        Field(min_length=1, max_length=16),
    ]
    seconds_per_unit: Factor = 1.0

    @model_validator(mode="after")
    def _has_no_unit(self) -> Self:
        if self.max_difference is not None:
            raise ValueError(
                "a product has no unit of its own, so set max_difference on one of its parts, "
                f"such as parts.{next(iter(self.parts))}"
            )
        return self


SpaceSettings = Annotated[_Simple | ProductSettings, Field(discriminator="kind")]
