"""Which columns hold a location in each kind of space, and how to read them.

One column may hold it whole: an object, a list, or on a map POINT(lon lat).
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from streaming_matcher.files.tables import column_key
from streaming_matcher.files.traces.cells import structure_or_text
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.product import Product

Number = Callable[[str], float | int | None]

LATITUDES = ("lat", "latitude")
LONGITUDES = ("lon", "lng", "long", "longitude")
_WKT_POINT = re.compile(r"(?:SRID=4326;)?POINT ?\((\S+) (\S+)\)", re.IGNORECASE)


@dataclass(frozen=True)
class LocationColumns:
    columns: list[str]
    numeric: list[str]
    read: Callable[[Mapping[str, Any], Number], object]


def location_columns(
    space: Space | None, header: Collection[str], named: Collection[str], name: str = "location"
) -> LocationColumns | None:
    """None if the header lacks a column. One that the user has `named` wins over any other.

    With no space, the columns decide.
    """
    whole = None
    if name in header and isinstance(space, Finite | Euclidean | Geo | Product):
        whole = LocationColumns(
            [name], [], lambda cells, number: as_location(space, cells.get(name), number)
        )
    elif name in header:
        whole = LocationColumns(
            [name], [name], lambda cells, number: _number(cells.get(name), number)
        )
    if isinstance(space, Product):
        split = _product(space, header, named)
    elif isinstance(space, Euclidean):
        split = _euclidean(space, header, named, name)
    else:
        split = _geo(header, named, name) if space is None or isinstance(space, Geo) else None
    if not whole or not split:
        return whole or split
    if any(column in named for column in split.columns):
        return split
    # Beside lat and lon, a column called location is more often a place's name.
    return split if isinstance(space, Geo | Product) and name not in named else whole


def as_location(space: Space | None, value: Any, number: Number) -> object:
    """The value with numbers in place of strings. What cannot be read is left for the space."""
    if isinstance(space, Finite):
        return int(value) if type(value) is float and value.is_integer() else value
    if isinstance(value, str):
        if isinstance(space, Euclidean):
            value = re.split(r"[,;\s]+", value.strip("[](){} "), maxsplit=1000)
        elif isinstance(space, Geo) and (point := _WKT_POINT.fullmatch(value)):
            value = {"lat": point[2], "lon": point[1]}
        elif value[:1] in ("{", "["):
            value = structure_or_text(value)
        else:
            return _number(value, number)
    if isinstance(space, Euclidean) and isinstance(value, list):
        return [_number(item, number) for item in value]
    if isinstance(space, Product) and isinstance(value, dict):
        parts = space.parts
        return {k: as_location(parts[k], v, number) if k in parts else v for k, v in value.items()}
    if isinstance(space, Geo) and isinstance(value, dict):
        if "lat" in value and "lon" in value:
            return value | {axis: _number(value[axis], number) for axis in ("lat", "lon")}
        keyed = {column_key(key): item for key, item in value.items()}
        if columns := _geo(keyed, (), "location"):
            return columns.read(keyed, number)
    return value


def _number(value: object, number: Number) -> object:
    found = number(value.strip()) if isinstance(value, str) else None
    return value if found is None else found


def _product(
    space: Product, header: Collection[str], named: Collection[str]
) -> LocationColumns | None:
    parts = {}
    for name, part in space.parts.items():
        key = column_key(name)
        flattened = (location_columns(part, header, named, n) for n in (key, f"location_{key}"))
        if (columns := next(filter(None, flattened), None)) is None:
            return None
        parts[name] = columns
    return LocationColumns(
        [column for part in parts.values() for column in part.columns],
        [column for part in parts.values() for column in part.numeric],
        lambda cells, number: {name: part.read(cells, number) for name, part in parts.items()},
    )


def _geo(header: Collection[str], named: Collection[str], name: str) -> LocationColumns | None:
    lat, lon = _first(header, named, name, *LATITUDES), _first(header, named, name, *LONGITUDES)
    if lat is None or lon is None:
        return None
    return LocationColumns(
        [lat, lon],
        [lat, lon],
        lambda cells, number: {
            "lat": _number(cells.get(lat), number),
            "lon": _number(cells.get(lon), number),
        },
    )


def _euclidean(
    space: Euclidean, header: Collection[str], named: Collection[str], name: str
) -> LocationColumns | None:
    found = (_first(header, named, name, axis) for axis in "xyz"[: space.dimensions])
    axes = [column for column in found if column]
    if len(axes) < space.dimensions:
        return None
    return LocationColumns(
        axes, axes, lambda cells, number: [_number(cells.get(axis), number) for axis in axes]
    )


def _first(header: Collection[str], named: Collection[str], part: str, *names: str) -> str | None:
    spellings = [f"{part}_{name}" for name in names] + list(names)
    present = [spelling for spelling in spellings if spelling in header]
    return min(present, key=lambda spelling: spelling not in named, default=None)
