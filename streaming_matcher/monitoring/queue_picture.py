"""Where a pool's requests wait, in the space's own units. The work does not grow with the queue."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from streaming_matcher.messages.as_sent import unpacked
from streaming_matcher.monitoring.census import both_ends, requests_waiting
from streaming_matcher.monitoring.totals import PoolTotals, is_small_location
from streaming_matcher.pools.pool import Pool
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product

MOST_DOTS = 240
_MOST_PARTS = 4
_MOST_NAMES = 8
_DEGREE_DECIMALS = 2  # about a kilometre, since an exact place can give a person away


class _Dot(NamedTuple):
    location: Any
    wait: float
    side: str | None
    is_cleared: bool


def picture_queue(pool: Pool, totals: PoolTotals, now: float, since: float) -> dict[str, object]:
    """Also shows those who were cleared after `since`. Each member of a party is a dot."""
    drawn = [
        each for each in both_ends(pool, MOST_DOTS) if is_small_location(each.location, each.party)
    ]
    waiting = (
        _Dot(location, max(0.0, now - request.sought_since()), request.terms.side, False)
        for request in drawn
        for location in _locations(request.location, request.party)
    )
    cleared = (
        _Dot(location, clear.wait, clear.request.terms.side, True)
        for clear in reversed(totals.recent_clears)
        if clear.time > since
        for location in _locations(clear.location, clear.party)
    )
    dots = list(islice(waiting, MOST_DOTS))
    is_sample = requests_waiting(pool) > len(drawn) or next(waiting, None) is not None
    dots += islice(cleared, MOST_DOTS // 4)
    return {"is_sample": is_sample, "plots": list(_plots(pool.format.space, dots))}


def _locations(location: object, party: Any) -> list[Any]:
    return [member["location"] for member in unpacked(party)] if party else [unpacked(location)]


def _plots(space: Space, dots: list[_Dot]) -> Iterator[dict[str, object]]:
    if not isinstance(space, Product):
        yield _plot(space, None, dots)
        return
    for name, part in islice(space.parts.items(), _MOST_PARTS):
        yield _plot(part, name, [dot._replace(location=dot.location[name]) for dot in dots])


def _plot(space: Space, part: str | None, dots: list[_Dot]) -> dict[str, object]:
    """With no `y` of the space's own, a dot's height is its wait."""

    def plot(x: str, y: str | None, places: Iterable[tuple[Any, Any]]) -> dict[str, object]:
        shown = [
            {"x": at[0], "y": at[1], "wait": dot.wait, "side": dot.side, "cleared": dot.is_cleared}
            for dot, at in zip(dots, places, strict=True)
        ]
        return {"x": x if part in (None, x) else f"{part}: {x}", "y": y, "dots": shown}

    locations, name = [dot.location for dot in dots], part or "location"
    if isinstance(space, Geo):
        degrees = [[round(at[key], _DEGREE_DECIMALS) for at in locations] for key in ("lon", "lat")]
        return plot("longitude", "latitude", zip(*degrees, strict=True))
    if isinstance(space, Finite):
        counts = Counter(map(str, locations))
        names = sorted(place for place, _ in counts.most_common(_MOST_NAMES))
        columns = {place: column for column, place in enumerate(names)}
        in_columns = [(columns.get(str(at), len(names)), None) for at in locations]
        names += ["others"] * (len(counts) > len(names))
        return plot(name, None, in_columns) | {"names": names}
    if isinstance(space, Line):
        return plot(name, None, ((float(at), None) for at in locations))
    if space.axis_count == 1:
        return plot(name, None, ((float(at[0]), None) for at in locations))
    places = ((float(at[0]), float(at[1])) for at in locations)
    return plot("first coordinate", "second coordinate", places)
