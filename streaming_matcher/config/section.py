"""The base of every table in the configuration, and the types of its values."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, hide_input_in_errors=True)
    table: ClassVar[str] = ""  # its name, if a file has only one such table

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                for other in Section.__subclasses__():
                    if other.table and key in other.model_fields:
                        raise ValueError(f"unknown key {key!r} here; it belongs in [{other.table}]")
                nearest = get_close_matches(str(key).lower(), cls.model_fields, 1, cutoff=0)[0]
                raise ValueError(f"unknown key {key!r}; the nearest known one is {nearest!r}")
        return values


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path.expanduser()


Positive = Annotated[float, BeforeValidator(_not_boolean), Field(gt=0, le=1e12)]
NonNegative = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, le=1e12)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Count = Annotated[Whole, Field(gt=0)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
File = Annotated[Path, AfterValidator(_beside_the_file)]
