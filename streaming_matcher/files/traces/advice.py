"""The --column options that would make a file readable, and the columns that are not read."""

import logging
import re
import shlex
from collections.abc import Collection, Iterator, Sequence

from streaming_matcher.errors import quoted
from streaming_matcher.files.tables import column_key, words
from streaming_matcher.files.traces.locations import LATITUDES, LONGITUDES, location_columns
from streaming_matcher.messages.unknown import nearest_field
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.product import Product

log = logging.getLogger(__name__)

_MOST_SHOWN = 12
_COULD_BE_A_NAME = re.compile(r"[\w ./()%#-]{1,100}")
_TIMES = ("timestamp", "ts", "datetime", "time", "at", "created", "when", "date", "epoch")
_RATINGS = ("rating", "elo", "mmr", "skill", "score", "location")
_PLACES = ("region", "node", "city", "zone", "site", "location")


def location_options(space: Space | None, names: list[str], named: Collection[str]) -> list[str]:
    header = {*map(column_key, names), *named}
    return [_option(*wanted, names) for wanted in _lacking(space, header, named, "location")]


def time_option(names: list[str]) -> str:
    return _option("timestamp", _TIMES, names)


def warn_of_unread(source: object, names: Sequence[str]) -> None:
    shown = [
        quoted(name, 30) + (f" (is it {near}?)" if near not in (None, name) else "")
        for name, near in zip(names[:_MOST_SHOWN], map(nearest_field, names), strict=False)
    ]
    if names:
        more = ", ..." * (len(names) > _MOST_SHOWN)
        log.warning("%s: %d column(s) are ignored: %s", source, len(names), ", ".join(shown) + more)


def _lacking(
    space: Space | None, header: Collection[str], named: Collection[str], name: str
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each field that has no column, with the words that its column's name may have."""
    if location_columns(space, header, named, name):
        return
    prefix = "" if name == "location" else f"{name}_"
    if isinstance(space, Product):
        for part_name, part in space.parts.items():
            yield from _lacking(part, header, named, column_key(part_name))
    elif isinstance(space, Geo):
        axes = (("lat", LATITUDES), ("lon", LONGITUDES))
        yield from ((prefix + axis, hints) for axis, hints in axes if prefix + axis not in header)
    elif isinstance(space, Euclidean) and space.dimensions <= 3:
        letters = "xyz"[: space.dimensions]
        yield from ((prefix + axis, (axis,)) for axis in letters if prefix + axis not in header)
    else:
        yield name, (name, *(_PLACES if isinstance(space, Finite) else _RATINGS))


def _option(field: str, hints: tuple[str, ...], names: list[str]) -> str:
    printable = [name for name in names[:1000] if _COULD_BE_A_NAME.fullmatch(name)]
    likely = (name for hint in hints for name in printable if hint in words(name))
    return "--column " + shlex.quote(f"{field}={next(likely, 'NAME')}")
