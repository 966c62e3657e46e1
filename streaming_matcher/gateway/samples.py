"""A body that a pool accepts, for a user to start from."""

from streaming_matcher.model.format import Format
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.finite import Finite
from streaming_matcher.spaces.geo import Geo
from streaming_matcher.spaces.product import Product


def sample_body(format: Format) -> dict[str, object]:
    body: dict[str, object] = {"player": "ada", "location": _sample_location(format.space)}
    if format.sides:
        body["side"] = next(iter(format.sides))
    if format.seats.roles:
        body["roles"] = list(format.seats.roles)[:2]
    if format.choices:
        body["choices"] = {name: f"{name}-1" for name in format.choices}
    return body


def _sample_location(space: Space) -> object:
    if isinstance(space, Product):
        return {name: _sample_location(part) for name, part in space.parts.items()}
    if isinstance(space, Finite):
        return space.first_name()
    if isinstance(space, Geo):
        return {"lat": 52.52, "lon": 13.4}
    return [0] * space.dimensions if isinstance(space, Euclidean) else 1500
