"""Traces as JSON: requests, perhaps flattened or inside what Kafka's tools put around them."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import msgspec

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.json_values import after_comments
from streaming_matcher.files.numbers import Numbers
from streaming_matcher.files.tables import column_key
from streaming_matcher.files.traces import advice
from streaming_matcher.files.traces.csv_trace import FIELDS, IDENTIFIERS, NAMES
from streaming_matcher.files.traces.dumps import CHATTER, CONSOLE_LINE, Record, unwrapped
from streaming_matcher.files.traces.identifiers import Identifiers
from streaming_matcher.files.traces.locations import LocationColumns, as_location, location_columns
from streaming_matcher.files.traces.members import (
    backfill_fields,
    group_fields,
    tidy_backfill,
    tidy_party,
)
from streaming_matcher.files.traces.objects import Place, gather, place_of
from streaming_matcher.files.traces.rows import (
    Entry,
    Fields,
    TraceOptions,
    is_to_a_group,
    needs_location,
)
from streaming_matcher.messages.codec import UNREADABLE
from streaming_matcher.rules.catalogue import fields_in_form
from streaming_matcher.spaces.base import Space

_OBJECT_LINE = re.compile(r"^[ \t]*\{.*\}[ \t]*$", re.MULTILINE)
# The rest is passed on as written.
_READ_HERE = (*IDENTIFIERS, "timestamp", "queued_since", "pool", "type", "location")
_OURS = {*FIELDS, "location", "party"}
_LIMITS = fields_in_form("number")
# Avro's JSON and MongoDB's put a value inside an object that names its type.
_TYPE_NAMES = {"string", "int", "long", "float", "double"}
_TYPE_NAMES |= {"$date", "$oid", "$numberLong", "$numberInt", "$numberDouble", "$numberDecimal"}
_decode = msgspec.json.Decoder().decode


def is_json(start: str) -> bool:
    text = after_comments(start)
    return text.startswith(("{", "[")) or bool(
        CONSOLE_LINE.match(text) or _OBJECT_LINE.search(text[:10_000])
    )


def has_json_further_on(start: str, options: TraceOptions) -> bool:
    """Whether JSON follows a title, or a key on each line. Ask only of a file with no header."""
    wanted = {"id", "location", "party", "payload", *options.columns.values()}
    lines = start[:100_000].split("\n")[:30]
    return "{" in lines or any(wanted.intersection(unwrapped(line).fields or ()) for line in lines)


def our_spelling(name: str) -> str:
    return key if (key := column_key(name)) in _OURS else name


class JsonTrace:
    def __init__(
        self,
        values: Callable[[], Iterable[tuple[int, str]]],
        path: Path,
        spaces: Mapping[str, Space | None],
        options: TraceOptions,
    ) -> None:
        self.numbers = Numbers(lambda: options.decimal_mark or ".")
        self.names: list[str] = []
        self._values = values
        self._path = path
        self._spaces = spaces
        self._options = options
        self._default_space = spaces.get(options.pool or next(iter(spaces)))
        self._named = {column_key(ours) for ours in options.columns}
        self._of_backfills = backfill_fields(options)
        self._of_groups = group_fields(options)
        ours = {*_OURS, *self._of_backfills, *self._of_groups}
        self._names_a_part = any(
            column_key(name) not in ours and not place_of(name, options) for name in options.columns
        )
        theirs = options.columns.values()
        self._sources = {column_key(n) for name in theirs for n in (name, name.partition(".")[0])}
        self._unseen = set(options.columns)
        self._layout = lru_cache(256)(self._find_layout)
        self._places = lru_cache(256)(self._find_places)
        self._ids = {n: Identifiers(path, options.columns.get(n, n)) for n in NAMES}

    def entries(self) -> Iterator[Entry]:
        has_location = False
        for line, text in self._values():
            record = unwrapped(text)
            if record.fields is not None:
                self.names = self.names or list(record.fields)
                fields = self._fields(record, line)
                has_location = has_location or _is_complete(fields)
                yield Entry(line, fields)
            elif not CHATTER.match(text):
                yield Entry(
                    line, {} if record.time is None else {"timestamp": record.time}, record.text
                )
        listed = ", ".join(quoted(name, 30) for name in self.names[:12])
        if self.names and self._unseen:
            theirs = quoted(self._options.columns[min(self._unseen)])
            raise ConfigError(f"{self._path}: no row has a field {theirs}. The first has {listed}")
        if self.names and not has_location:
            options = advice.location_options(self._default_space, self.names, self._named)
            if options:
                raise ConfigError(
                    f"{self._path}: no row has a location. The first has {listed}. "
                    f"Name your own: {' '.join(options)}"
                )
        for column in self._ids.values():
            column.finish()

    def stamps(self, field: str) -> Iterator[object]:
        for line, text in self._values():
            if (stamp := self._fields(unwrapped(text), line).get(field)) is not None:
                yield stamp

    def _fields(self, record: Record, line: int) -> Fields:
        fields = given = cast(Fields, record.fields or {})
        if _OURS.isdisjoint(given):  # Go writes ID and Location, and some databases capitals
            fields = {our_spelling(name): value for name, value in given.items()}
        if self._named:
            renamed = self._renamed(given, record)
            fields = {n: v for n, v in fields.items() if not self._is_renamed(n)} | renamed
        for name in _READ_HERE:
            if name in fields:
                fields[name] = value = _plain(fields[name])
                if value is None or (value == "" and name != "id"):
                    del fields[name]
                elif name in self._ids and type(value) is not str:
                    fields[name] = self._ids[name].from_json(value, line)
        if type(kind := fields.get("type")) is str:
            fields["type"] = kind.lower()
        if self._of_groups:
            self._read_names(self._of_groups, fields, line)
        if record.time is not None:
            fields.setdefault("timestamp", record.time)
        has_any_key = self._of_groups and is_to_a_group(fields)
        if (key := record.key) and type(key) is str and key in self._spaces and not has_any_key:
            fields.setdefault("pool", self._options.pool or key)
        if places := self._places(tuple(fields)):
            cells = [(place, _decoded(fields.pop(name))) for name, place in places]
            fields |= gather(cells, self.numbers.read)
        self._locate(fields, line)
        for name in _LIMITS:
            if name in fields and isinstance(limit := _plain(fields[name]), str):
                number = self.numbers.read(limit)
                fields[name] = limit if number is None else number
        return fields

    def _renamed(self, given: Fields, record: Record) -> Fields:
        renamed = {}
        for ours, theirs in self._options.columns.items():
            value = _look_up(given, theirs)
            if value is None:
                value = _look_up(record.envelope, theirs)
            if value is not None:
                self._unseen.discard(ours)
                renamed[ours] = value
        return renamed

    def _is_renamed(self, name: str) -> bool:
        """Such a field has been read, so the decoder must not find it and call it unknown."""
        return name not in _OURS and column_key(name) in self._sources

    def _locate(self, fields: Fields, line: int) -> None:
        pool = fields.get("pool")
        space = (
            self._spaces.get(pool, self._default_space)
            if type(pool) is str
            else self._default_space
        )
        if self._of_backfills and fields.get("type") == "backfill":
            self._read_names(self._of_backfills, fields, line)
            tidy_backfill(fields, space, self.numbers.read)
        if "location" in fields and not self._names_a_part:
            if space is not None and type(fields["location"]) is not int:
                fields["location"] = as_location(space, fields["location"], self.numbers.read)
        elif "party" in fields and isinstance(party := _plain(fields["party"]), list):
            tidy_party(party, space, self.numbers.read, self._options)
            fields["party"] = party
        elif found := self._layout(space, tuple(fields)):
            layout, names = found
            cells = {column: _plain(fields[names[column]]) for column in layout.columns}
            for name in {names[column] for column in cells} - _OURS:
                del fields[name]
            if needs_location(fields) or any(cell not in (None, "") for cell in cells.values()):
                fields["location"] = layout.read(cells, self.numbers.read)

    def _read_names(self, names: tuple[str, ...], fields: Fields, line: int) -> None:
        """Reads the fields that are ours only under some configurations, in any spelling."""
        for spelling in [each for each in fields if column_key(each) in names]:
            name, value = column_key(spelling), _plain(fields.pop(spelling))
            if value is not None and value != "":
                fields[name] = (
                    self._ids[name].from_json(value, line) if name in self._ids else value
                )

    def _find_places(self, names: tuple[str, ...]) -> list[tuple[str, Place]]:
        return [(name, place) for name in names if (place := place_of(name, self._options))]

    def _find_layout(
        self, space: Space | None, names: tuple[str, ...]
    ) -> tuple[LocationColumns, dict[str, str]] | None:
        by_key = {column_key(name): name for name in names}
        by_key |= {column_key(name): name for name in names if name in self._options.columns}
        layout = location_columns(space, by_key, self._named)
        return (layout, by_key) if layout else None


def _is_complete(fields: Fields) -> bool:
    return "location" in fields or "party" in fields or not needs_location(fields)


def _decoded(value: Any) -> Any:
    try:
        return _decode(value) if type(value) is msgspec.Raw else value
    except UNREADABLE:
        return value


def _plain(value: Any) -> Any:
    """The value decoded, and taken out of any object that only names its type."""
    value = _decoded(value)
    while type(value) is dict:
        if len(value) == 1 and value.keys() <= _TYPE_NAMES:
            [value] = value.values()
        elif len(value) == 2 and "Valid" in value:  # Go's sql.NullString and its like
            is_valid = value.pop("Valid")
            value = value.popitem()[1] if is_valid else None
        elif "seconds" in value and value.keys() <= {"seconds", "nanos"}:  # Protobuf's time
            return _protobuf_time(value)
        else:
            break
    return value


def _protobuf_time(value: Fields) -> object:
    try:
        return float(value["seconds"]) + float(value.get("nanos", 0)) / 1e9
    except (ValueError, TypeError, OverflowError):
        return value


def _look_up(fields: Mapping[str, Any], name: str) -> Any:
    """Finds a field by its exact name, a looser spelling, or a path such as `user.rating`."""
    if name in fields:
        return fields[name]
    first, _, rest = name.partition(".")
    if rest and first in fields and isinstance(inner := _plain(fields[first]), dict):
        return _look_up(inner, rest)
    key = column_key(name)
    return next((value for each, value in fields.items() if column_key(each) == key), None)
