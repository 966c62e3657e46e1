"""All in a match share one option of each choice, such as its host, its map and its build."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any, Final

from streaming_matcher.errors import as_json
from streaming_matcher.model.choice import FIELD, Choice, Stated, stated_by
from streaming_matcher.model.refusal import MAX_ID_LENGTH, Refusal, amount, identifier
from streaming_matcher.model.request import Request
from streaming_matcher.model.rule import Field, Rule
from streaming_matcher.model.wishes import Options, shared_by
from streaming_matcher.spaces.base import Space

_MOST_OPTIONS: Final = 64  # By judgement: over any real list. docs/messages.md states it.
_BYTES_AN_OPTION: Final = 400  # Measured, with its places in the indexes.
_by_price: Final = itemgetter(1)


class SharedChoices(Rule[dict[str, Stated]]):
    key = "choices"
    field = Field(FIELD, "object", is_per_member=True)

    def __init__(self, settings: Mapping[str, Any], space: Space) -> None:
        super().__init__(settings, space)
        self.choices = {
            name: Choice(each.seconds_per_unit, each.max_value, each.optional)
            for name, each in settings.items()
        }

    def read(self, sent: object) -> dict[str, Stated]:
        if not isinstance(sent, dict):
            names = ", ".join(self.choices)
            raise Refusal("malformed", f"choices must be an object of {names}, not {as_json(sent)}")
        return {
            name: _read_options(options, name)
            for name, options in sent.items()
            if options is not None and name in self.choices
        }

    def strays_in(self, sent: object) -> list[str]:
        names = sent.items() if isinstance(sent, dict) else ()
        return [name for name, options in names if name not in self.choices and options is not None]

    def combine(self, shared: dict[str, Stated], own: dict[str, Stated]) -> dict[str, Stated]:
        return shared | own

    def settle(self, request: Request) -> None:
        request.wishes = tuple(
            [_options_of(request, name, choice) for name, choice in self.choices.items()]
        )


def _read_options(sent: object, choice: str) -> Stated:
    if isinstance(sent, list | dict) and len(sent) > _MOST_OPTIONS:
        message = f"choices.{choice} has {len(sent)} options; the limit is {_MOST_OPTIONS}"
        raise Refusal("too_large", message)
    if isinstance(sent, dict):
        numbers: dict[str, float] = {}
        for name, number in sent.items():
            if number is not None:
                numbers[_name(name, choice)] = _number(number, name, choice)
        return numbers
    return [_name(name, choice) for name in (sent if isinstance(sent, list) else [sent])]


def _name(sent: object, choice: str) -> str:
    """The usual case is written out here and below, as it takes time to word an error."""
    if isinstance(sent, str) and 0 < len(sent) <= MAX_ID_LENGTH:
        return sent
    return identifier(sent, f"an option of choices.{choice}")


def _number(sent: object, option: str, choice: str) -> float:
    if isinstance(sent, float) and 0 <= sent < 1e9:
        return sent
    if type(sent) is int and 0 <= sent < 1_000_000_000:
        return float(sent)
    return amount(sent, f"{as_json(option)} in choices.{choice}")


def _options_of(request: Request, name: str, choice: Choice) -> Options | None:
    """Those that all of its members accept."""
    named = []
    for member in request.members:
        stated = stated_by(member).get(name)
        if stated is None and not choice.optional:
            whose = "" if request.size == 1 else " for a member of party"
            raise Refusal("malformed", f"choices.{name} is missing{whose}")
        if stated is not None:
            named.append(_priced(stated, name, choice))
            request.record_bytes += _BYTES_AN_OPTION * len(stated)
    if not named:
        return None
    shared = shared_by(named)
    if not shared:
        raise Refusal("malformed", f"the members of party share no option of choices.{name}")
    return dict(sorted(shared.items(), key=_by_price))


def _priced(stated: Stated, name: str, choice: Choice) -> Options:
    if not stated:
        raise Refusal("malformed", f"choices.{name} has no option")
    if isinstance(stated, list):
        return dict.fromkeys(stated, 0.0)
    least: float = min(stated.values())
    most, scale = (
        math.inf if choice.max_value is None else choice.max_value,
        choice.seconds_per_unit,
    )
    if least > most:
        message = f"choices.{name} has no option within {most:g} (max_value); its best is {least:g}"
        raise Refusal("malformed", message)
    return {option: scale * (number - least) for option, number in stated.items() if number <= most}
