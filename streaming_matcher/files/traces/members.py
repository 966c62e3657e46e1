"""The members of a party or a roster, and the fields that only backfills and groups need."""

from streaming_matcher.files.tables import column_key
from streaming_matcher.files.traces.cells import large_structure_or_text, list_or_text
from streaming_matcher.files.traces.identifiers import whole
from streaming_matcher.files.traces.locations import Number, as_location
from streaming_matcher.files.traces.objects import OBJECTS, place_of, tidied
from streaming_matcher.files.traces.rows import Fields, TraceOptions
from streaming_matcher.messages.unknown import BACKFILL_FIELDS, GROUP_FIELDS
from streaming_matcher.spaces.base import Space

BACKFILL_NAMES = ("game", "after")


def backfill_fields(options: TraceOptions) -> tuple[str, ...]:
    return _free(BACKFILL_FIELDS, options) if options.has_backfill else ()


def group_fields(options: TraceOptions) -> tuple[str, ...]:
    return _free(GROUP_FIELDS, options) if options.groups else ()


def _free(names: tuple[str, ...], options: TraceOptions) -> tuple[str, ...]:
    """The names that are read. A column that --column gives to another field is not."""
    taken = {column_key(theirs) for theirs in options.columns.values()}
    taken -= set(map(column_key, options.columns))
    return tuple(name for name in names if name not in taken)


def tidy_party(
    party: list[object], space: Space | None, number: Number, options: TraceOptions
) -> None:
    for member in _located(party, space, number):
        for name in member.keys() & OBJECTS:
            if place_of(name, options):
                member[name] = tidied(name, member[name], number)


def tidy_backfill(fields: Fields, space: Space | None, number: Number) -> None:
    """Its lists may still be text. What cannot be read is left for the decoder to refuse."""
    for name, read in (("left", list_or_text), ("roster", large_structure_or_text)):
        if type(fields.get(name)) is str:
            fields[name] = read(fields[name])
    if isinstance(left := fields.get("left"), list):
        fields["left"] = [whole(player) for player in left if player is not None]
    if isinstance(roster := fields.get("roster"), list):
        for member in _located(roster, space, number):
            if type(team := member.get("team")) is str and team.isdecimal():
                member["team"] = number(team)
            member.update({n: whole(member[n]) for n in member.keys() & {"player", "team", "role"}})


def _located(members: list[object], space: Space | None, number: Number) -> list[Fields]:
    objects = [each for each in members if isinstance(each, dict)]
    for member in objects:
        if space is not None and "location" in member:
            member["location"] = as_location(space, member["location"], number)
    return objects
