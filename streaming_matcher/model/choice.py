"""Something that a whole match must agree on, and which option a match takes."""

import math
from hashlib import blake2b
from typing import Final, NamedTuple

from streaming_matcher.model.cost import ROUNDING
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.wishes import Options, shared_by

FIELD: Final = "choices"

Stated = dict[str, float] | list[str]  # one player's options, with the numbers if they gave any


class Choice(NamedTuple):
    seconds_per_unit: float = 1.0
    max_value: float | None = None
    optional: bool = False


Choices = dict[str, Choice]  # by name, in the order of a request's `wishes`


class Agreement:
    """What one match has chosen. A choice that nobody in it named is left out."""

    def __init__(self, choices: Choices, requests: tuple[Request, ...]) -> None:
        self.options: dict[str, str] = {}
        self.numbers: dict[str, list[float]] = {}  # such as pings, of each player who gave any
        for at, name in enumerate(choices):
            named = [options for each in requests if (options := each.wishes[at]) is not None]
            if named:
                option = self.options[name] = _cheapest(shared_by(named), name, requests)
                self.numbers[name] = _numbers_of(option, name, requests)


def stated_by(member: Member) -> dict[str, Stated]:
    stated: dict[str, Stated] | None = None if member.values is None else member.values.get(FIELD)
    return stated or {}


def _numbers_of(option: str, choice: str, requests: tuple[Request, ...]) -> list[float]:
    numbers: list[float] = []
    for request in requests:
        for member in request.members if request.backfill is None else ():
            stated = stated_by(member).get(choice)
            if isinstance(stated, dict):
                numbers.append(float(stated[option]))
    return numbers


def _cheapest(totals: Options, choice: str, requests: tuple[Request, ...]) -> str:
    """The requests' ids settle a tie, so that ties are spread evenly, and a replay repeats them."""
    least = math.inf
    for total in totals.values():
        least = min(least, total)
    tied = [name for name, total in totals.items() if total <= least + ROUNDING]
    if len(tied) == 1:
        return tied[0]
    lot = "\n".join([choice, *sorted([request.id for request in requests])])
    drawn = blake2b(lot.encode(errors="replace"), digest_size=4).digest()
    return sorted(tied)[int.from_bytes(drawn) % len(tied)]
