"""Numbers, as the live page's sentences have them."""

from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.geo import Geo


def amount(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


def unit_of(space: Space) -> str:
    return "s" if space.seconds_per_unit is None else "km" if isinstance(space, Geo) else ""


def distance_in(space: Space, seconds: float) -> str:
    """Both in its own unit and as a cost."""
    if space.seconds_per_unit is None:
        return f"{amount(seconds)} s"
    own = f"{amount(seconds / space.seconds_per_unit)} {unit_of(space) or 'units'}"
    return f"{own} ({amount(seconds)} s)"
