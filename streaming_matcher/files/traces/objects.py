"""`choices` or `roles`, from one column or from such as `choices.host.fra` and `roles.tank`.

An empty cell, a null or a NaN leaves the choice, the option or the role out. An option's name may
have dots. So may that of a configured choice, which is also found in `choices_host_fra`.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from streaming_matcher.files.tables import column_key
from streaming_matcher.files.traces.cells import list_or_text, structure_or_text
from streaming_matcher.files.traces.identifiers import whole
from streaming_matcher.files.traces.locations import Number
from streaming_matcher.files.traces.rows import Fields, TraceOptions
from streaming_matcher.model.roles import FIELD as ROLES
from streaming_matcher.rules.catalogue import fields_in_form

Place = tuple[str, ...]  # the field, and then perhaps a choice, and an option or a role
# What a cell holds, by the depth of its place.
OPTIONS, NUMBER = 2, 3

_OF_OPTIONS = fields_in_form("options")
OBJECTS = (*fields_in_form("object"), *_OF_OPTIONS)
_COLUMN = re.compile(rf"({'|'.join(OBJECTS)})(?:([._ ])(.+))?", re.IGNORECASE | re.ASCII)
_STRUCTURE = re.compile(r"""[\[{](["']|.*[\]}]\s*$)""", re.DOTALL)  # perhaps cut short
_NAN = re.compile(r"(?<=:) ?(NaN|nan)(?=\s*[,}])")


def place_of(column: str, options: TraceOptions) -> Place:
    """Where a column belongs in `choices` or `roles`. It is empty for any other column."""
    return _place_of(column, options.choices, options.roles)


def depth_of(place: Place) -> int:
    """Roles have the forms of one choice."""
    return len(place) + (place[0] in _OF_OPTIONS)


@lru_cache(1024)
def _place_of(column: str, choices: tuple[str, ...], roles: tuple[str, ...]) -> Place:
    """Only the configured `choices` can tell where a name ends."""
    if not (found := _COLUMN.fullmatch(column)):
        return ()
    field, mark, rest = found[1].lower(), found[2], found[3]
    if field == ROLES and not roles:
        return ()
    if rest is None:
        return (field,)
    if field in _OF_OPTIONS:
        alike = [role for role in roles if column_key(role) == column_key(rest)]
        role = rest if rest in roles or not alike else alike[0]
        return (field, role) if alike or mark == "." else ()
    for choice in sorted(choices, key=lambda name: (-len(name), not rest.startswith(name))):
        start, end = rest[: len(choice)], rest[len(choice) :]
        if column_key(start) == column_key(choice) and end[:1] in ("", mark):
            return (field, choice, end[1:]) if end else (field, choice)
    return (field, *rest.split(".", 1)) if mark == "." else ()


def gather(cells: Iterable[tuple[Place, Any]], number: Number) -> Fields:
    """The fields that these make up, without what is missing. The narrower column wins."""
    fields: Fields = {}
    for place, cell in sorted(cells, key=lambda each: len(each[0])):
        # The decoder must see choices that are no object. Roles have other forms too.
        is_unreadable = place[0] not in _OF_OPTIONS and not isinstance(
            fields.get(place[0], {}), dict
        )
        if cell is not None and cell != "" and not is_unreadable:
            within = fields
            for name in place[:-1]:
                if not isinstance(within.get(name), dict):
                    within[name] = {}
                within = within[name]
            within[place[-1]] = _from_text(cell, place) if type(cell) is str else cell
    kept = {name: tidied(name, each, number) for name, each in fields.items()}
    return {name: each for name, each in kept.items() if each not in (None, {})}


def tidied(field: str, given: object, number: Number) -> object:
    """What cannot be read is left for the decoder to refuse."""
    if field in _OF_OPTIONS:
        return _options(given, number)
    if not isinstance(given, dict):
        return given
    options = {name: _options(each, number) for name, each in given.items()}
    return {name: each for name, each in options.items() if each is not None}


def _from_text(cell: str, place: Place) -> object:
    if depth_of(place) == NUMBER or not _STRUCTURE.match(cell):
        return cell
    # An empty string stands in for a NaN, as JSON and Python spell that alike.
    value = structure_or_text(cell)
    if isinstance(value, str):
        value = structure_or_text(_NAN.sub('""', cell))
    if isinstance(value, str) and depth_of(place) == OPTIONS:
        value = list_or_text(cell)
        return [[cell]] if isinstance(value, str) else value  # refused, or it would pass for a name
    return value


def _options(given: object, number: Number) -> object:
    if isinstance(given, list):
        return [whole(name) for name in given if name is not None]
    if isinstance(given, dict) and given:
        return {
            name: read if type(each) is str and (read := number(each)) is not None else each
            for name, each in given.items()
            if each is not None and each != ""
        } or None  # a struct has every option, in every row
    return None if given == "" else whole(given)
