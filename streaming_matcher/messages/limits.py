"""A request's own `avoid`, `max_difference` and `max_wait`."""

import math
from typing import Any, Final

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.messages.codec import encode
from streaming_matcher.messages.fields import identifier
from streaming_matcher.pools.events import Refusal
from streaming_matcher.request import OwnLimits
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.product import Product

MAX_AVOIDED: Final = 1000
_NOBODY: Final[frozenset[str]] = frozenset()
_LARGEST: Final = 1e18


def read_limits(sent: dict[str, Any], space: Space) -> OwnLimits:
    """Raises Refusal."""
    return OwnLimits(
        {name: msgspec.Raw(encode(field)) for name, field in sent.items()},
        _avoided(sent["avoid"]) if "avoid" in sent else _NOBODY,
        _max_differences(sent["max_difference"], space) if "max_difference" in sent else [],
        _amount(sent["max_wait"], "max_wait") if "max_wait" in sent else math.inf,
    )


def _avoided(players: object) -> frozenset[str]:
    if not isinstance(players, list):
        raise Refusal("malformed", f"avoid must be a list of players, not {quoted(players)}")
    if len(players) > MAX_AVOIDED:
        raise Refusal("too_large", f"avoid has {len(players)} players; the limit is {MAX_AVOIDED}")
    return frozenset([identifier(player, "a player in avoid") for player in players])


def _max_differences(limit: object, space: Space) -> list[float]:
    if not isinstance(space, Product):
        return [_seconds(limit, space, "max_difference")]
    if not isinstance(limit, dict) or not limit.keys() <= space.parts.keys():
        names = ", ".join(space.parts)
        message = f"max_difference must be an object with some of {names}, not {quoted(limit)}"
        raise Refusal("malformed", message)
    return [
        math.inf
        if limit.get(name) is None
        else _seconds(limit[name], part, f"max_difference.{name}")
        for name, part in space.parts.items()
    ]


def _seconds(limit: object, space: Space, field: str) -> float:
    if space.seconds_per_unit is None:
        raise Refusal("malformed", f"{field} needs one unit, but each axis here has its own")
    return space.seconds(_amount(limit, field))


def _amount(value: object, field: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0:
        raise Refusal("malformed", f"{field} must be a number, 0 or more, not {quoted(value)}")
    return float(min(value, _LARGEST))
