"""Which columns hold a location in each kind of space, and how to read them."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from streaming_matcher.files.tables import column_key
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.product import Product

Number = Callable[[str], object]  # a cell's number, or its text for the space to refuse


@dataclass(frozen=True)
class LocationColumns:
    numeric: list[str]
    read: Callable[[dict[str, str], Number], object]


def location_columns(
    space: Space | None, header: Collection[str], name: str = "location"
) -> LocationColumns | None:
    """None if the header lacks a column. With no space, the columns decide."""
    if isinstance(space, Product):
        return _product(space, header)
    if isinstance(space, Geo) or (space is None and name not in header):
        return _geo(header, name)
    if isinstance(space, Euclidean):
        return _euclidean(space, header, name)
    if name not in header:
        return None
    if isinstance(space, Finite):
        return LocationColumns([], lambda cells, _: cells.get(name))
    return LocationColumns([name], lambda cells, number: number(cells.get(name, "")))


def describe_columns(space: Space | None) -> str:
    if isinstance(space, Product):
        return "the columns " + ", ".join(space.parts)
    return "the columns lat, lon" if isinstance(space, Geo) else "a column location"


def _product(space: Product, header: Collection[str]) -> LocationColumns | None:
    parts = {}
    for name, part in space.parts.items():
        if (columns := location_columns(part, header, column_key(name))) is None:
            return None
        parts[name] = columns
    return LocationColumns(
        [column for part in parts.values() for column in part.numeric],
        lambda cells, number: {name: part.read(cells, number) for name, part in parts.items()},
    )


def _geo(header: Collection[str], name: str) -> LocationColumns | None:
    lat = _first(header, name, "lat", "latitude")
    lon = _first(header, name, "lon", "lng", "long", "longitude")
    if lat is None or lon is None:
        return None
    return LocationColumns(
        [lat, lon],
        lambda cells, number: {
            "lat": number(cells.get(lat, "")),
            "lon": number(cells.get(lon, "")),
        },
    )


def _euclidean(space: Euclidean, header: Collection[str], name: str) -> LocationColumns | None:
    if name in header:
        return LocationColumns([], lambda cells, number: _list(cells.get(name, ""), number))
    axes = [column for axis in "xyz"[: space.dimensions] if (column := _first(header, name, axis))]
    if len(axes) < space.dimensions:
        return None
    return LocationColumns(axes, lambda cells, number: [number(cells.get(a, "")) for a in axes])


def _list(cell: str, number: Number) -> list[object]:
    return [number(item) for item in re.split(r"[,;\s]+", cell.strip("[]() "))]


def _first(header: Collection[str], part: str, *names: str) -> str | None:
    spellings = [f"{part}_{name}" for name in names] + list(names)
    return next((spelling for spelling in spellings if spelling in header), None)
