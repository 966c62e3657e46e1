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

MOST_OPTIONS: Final = 64  # By judgement: over any real list. docs/messages.md states it.
_BYTES_AN_OPTION: Final = 800  # Measured with its indexes: 600, or 830 if nobody else has it.


class SharedChoices(Rule[dict[str, Stated]]):
    key = "choices"
    field = Field(FIELD, "object", is_per_member=True)
    is_pairwise = False

    def __init__(self, settings: Mapping[str, Any], space: Space) -> None:
        super().__init__(settings, space)
        self.choices = {
            name: Choice(each.seconds_per_unit, each.max_value, each.optional)
            for name, each in settings.items()
        }

    def read(self, sent: object) -> dict[str, Stated]:
        if not isinstance(sent, dict):
            names = ", ".join(self.choices)
            message = f"choices must be an object with the keys {names}, not {as_json(sent)}"
            raise Refusal("malformed", message)
        return {
            name: _read_options(options, name)
            for name, options in sent.items()
            if options is not None and name in self.choices
        }

    def strays_in(self, sent: object) -> list[str]:
        if not isinstance(sent, dict):
            return []
        return [name for name in sent if name not in self.choices and sent[name] is not None]

    def combine(self, shared: dict[str, Stated], own: dict[str, Stated]) -> dict[str, Stated]:
        return shared | own

    def settle(self, request: Request) -> None:
        request.wishes = tuple(
            [_options_of(request, name, choice) for name, choice in self.choices.items()]
        )


def _read_options(sent: object, choice: str) -> Stated:
    if isinstance(sent, dict):
        numbers: dict[str, float] = (
            sent
            if _is_tidy(sent)
            else {
                identifier(name, f"an option of choices.{choice}"): amount(
                    number, f"{as_json(name)} in choices.{choice}"
                )
                for name, number in sent.items()
                if number is not None
            }
        )
        _check_count(len(numbers), choice)
        return numbers
    if isinstance(sent, list):
        _check_count(len(sent), choice)
        return [_name(name, choice) for name in sent]
    return [_name(sent, choice)]


def _check_count(count: int, choice: str) -> None:
    if count > MOST_OPTIONS:
        message = f"choices.{choice} has {count} options; the limit is {MOST_OPTIONS}"
        raise Refusal("too_large", message)


def _is_tidy(numbers: dict[str, object]) -> bool:
    """This and the next pass the usual case quickly, as it takes time to word an error."""
    for name, number in numbers.items():
        if type(number) is int:
            is_usual = 0 <= number < 1_000_000_000
        else:
            is_usual = isinstance(number, float) and 0.0 <= number < 1e9
        if not (is_usual and 0 < len(name) <= MAX_ID_LENGTH):
            return False
    return True


def _name(sent: object, choice: str) -> str:
    if isinstance(sent, str) and 0 < len(sent) <= MAX_ID_LENGTH:
        return sent
    return identifier(sent, f"an option of choices.{choice}")


def _options_of(request: Request, name: str, choice: Choice) -> Options | None:
    """The options of one choice that all of the request's members accept."""
    named: list[Options] = []
    counted: Stated | None = None  # members often share one
    for at, member in enumerate(request.members):
        stated = stated_by(member).get(name)
        if stated is None and choice.optional:
            continue
        if named and stated is counted:
            named.append(named[-1])
            continue
        if stated is None or not (options := _priced(stated, choice)):
            who = f"member {at + 1}" if member.player is None else as_json(member.player)
            whose = "" if request.party is None else f"for {who} in party, "
            raise Refusal("malformed", f"{whose}choices.{name} {_lack(stated, choice)}")
        named.append(options)
        request.record_bytes += _BYTES_AN_OPTION * len(stated)
        counted = stated
    if len(named) < 2:
        return named[0] if named else None
    shared = shared_by(named)
    if not shared:
        raise Refusal("malformed", f"the members of party share no option of choices.{name}")
    return dict(sorted(shared.items(), key=itemgetter(1)))


def _priced(stated: Stated, choice: Choice) -> Options:
    if isinstance(stated, list):
        return dict.fromkeys(stated, 0.0)
    most = math.inf if choice.max_value is None else choice.max_value
    scale, least = choice.seconds_per_unit, math.inf
    options: Options = {}
    for option in sorted(stated, key=stated.__getitem__):
        number = stated[option]
        if number > most:
            break
        least = min(least, number)
        options[option] = scale * (number - least)
    return options


def _lack(stated: Stated | None, choice: Choice) -> str:
    if stated is None:
        return "is missing"
    if isinstance(stated, list) or not stated:
        return "has no option"
    best: float = min(stated.values())
    return f"has no option within its max_value of {choice.max_value:.12g}; the best is {best:.12g}"
