"""Traces as CSV.

A cancel or a status gets no default id, and with no timestamp it takes that of the row before.
An option's name is kept as written, such as 1.10, 2.0 or 007. Only in a column of whole numbers,
some of them missing or without .0, is 7.0 read as 7, with a warning.
"""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.numbers import Numbers, decimal_mark, parse_number
from streaming_matcher.files.tables import NoHeader, Table, column_key, read_table
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.traces import advice
from streaming_matcher.files.traces.cells import (
    COULD_BE_NAMES,
    MISSING,
    json_or_text,
    list_or_text,
    structure_or_text,
)
from streaming_matcher.files.traces.identifiers import Identifiers
from streaming_matcher.files.traces.locations import LocationColumns, location_columns
from streaming_matcher.files.traces.members import (
    BACKFILL_NAMES,
    backfill_fields,
    group_fields,
    tidy_backfill,
)
from streaming_matcher.files.traces.objects import (
    NUMBER,
    OBJECTS,
    OPTIONS,
    Place,
    depth_of,
    gather,
    place_of,
)
from streaming_matcher.files.traces.rows import Entry, Fields, TraceOptions, needs_location
from streaming_matcher.model.roles import FIELD as ROLES
from streaming_matcher.rules.catalogue import RULE_FIELDS, fields_in_form
from streaming_matcher.spaces.base import Space

log = logging.getLogger(__name__)

_TEXTS = ("id", "timestamp", "pool", "type", "player")
# A pool that has not turned these on ignores them, so none may make a row or a file fail.
_OPTIONAL = ("side", "query", "queued_since", *(name for name in RULE_FIELDS if name != ROLES))
FIELDS = (*_TEXTS, "data", *_OPTIONAL)
IDENTIFIERS = ("id", "player", *fields_in_form("name"))
NAMES = (*IDENTIFIERS, *BACKFILL_NAMES, "search")  # wherever they are read
_LISTS = fields_in_form("list")
_LIMITS = fields_in_form("number")

_POSITION = re.compile(r"#([1-9]\d{0,4})")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{0,10}[1-9])?", re.ASCII)
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,14})(\.0)?", re.ASCII)


class CsvTrace:
    def __init__(
        self, file: TextFile, spaces: Mapping[str, Space | None], options: TraceOptions
    ) -> None:
        self._options = options
        self._named = {column_key(ours): theirs for ours, theirs in options.columns.items()}
        self._spaces = spaces
        self._default_pool = options.pool or next(iter(spaces))
        self._table = self._find_table(file)
        self.names = self._table.header
        columns = self._positions(self.names)
        self._layouts = self._location_layouts(columns)
        located = {column for layout in self._layouts.values() for column in layout.columns}
        self._of_backfills = [n for n in backfill_fields(options) if n in columns.keys() - located]
        self._of_groups = [n for n in group_fields(options) if n in columns.keys() - located]
        self._as_text = {*_TEXTS, *self._of_backfills, *self._of_groups}
        read = {*FIELDS, *located, *self._as_text}
        self._columns = {name: at for name, at in columns.items() if name in read}
        self._present = [name for name in FIELDS if name in self._columns and name not in OBJECTS]
        self._present += self._of_backfills + self._of_groups
        self._places = self._find_places(columns)
        self._were_integers = cache(self._has_been_through_floats)
        self._check_columns(located)
        self._unknown = self._unknown_columns()
        if not options.is_strict:
            advice.warn_of_unread(file.path, list(self._unknown))
            self._unknown = {}
        self._read_as_missing: set[str] = set()
        self.numbers = Numbers(self._decimal_mark)

    def entries(self) -> Iterator[Entry]:
        path, width, columns = self._table.path, len(self.names), list(self._columns.items())
        ids = {name: Identifiers(path, self.names[at]) for name, at in columns if name in NAMES}
        for line, values in self._table.rows():
            if (count := len(values)) > width:
                fault = f"the row has {count} cells, and the header only {width}"
                yield Entry(line, {}, self._table.separator.join(values), fault)
                continue
            cells = {name: values[at] for name, at in columns if at < count and values[at]}
            fields = self._fields(cells, line)
            for name, column in ids.items():
                if name in fields:
                    fields[name] = column.from_cell(fields[name], line)
            if self._places:
                fields |= gather(self._cells_of_objects(values, line), self._optional_number)
            for name, at in self._unknown.items():
                if at < count and values[at] and values[at] not in MISSING:
                    fields.setdefault(name, values[at])
            yield Entry(line, fields)
        for column in ids.values():
            column.finish()

    def stamps(self, field: str) -> Iterator[object]:
        return self._cells(self._at([field]))

    def _find_table(self, file: TextFile) -> Table:
        if self._named and all(map(_POSITION.fullmatch, self._named.values())):
            return self._by_position(file)
        try:
            return read_table(file, self._is_header, "the columns of a location").past_row_names()
        except NoHeader as error:
            raise self._with_advice(error) from None

    def _by_position(self, file: TextFile) -> Table:
        """Spark and Postgres write no header unless they are asked to."""
        last = max(int(name[1:]) for name in self._named.values())
        found = read_table(file, lambda cells, _: len(cells) >= last, f"{last} columns")
        header = [f"#{number}" for number in range(1, max(len(found.header), 1000, last) + 1)]
        if not self._location_layouts(self._positions(header)):
            lacking = advice.location_options(self._spaces[self._default_pool], [], self._named)
            raise ConfigError(f"{file.path}: give {' '.join(lacking).replace('NAME', '#N')} too")
        return found.under(header)

    def _with_advice(self, error: NoHeader) -> ConfigError:
        names = error.likeliest
        keys = set(map(column_key, names))
        if absent := [name for name in self._named.values() if column_key(name) not in keys]:
            listed = ", ".join(map(quoted, absent))
            return NoHeader(error.path, f"{listed} (from --column)", names)
        options = advice.location_options(self._spaces.get(self._default_pool), names, self._named)
        if "timestamp" not in {*keys, *self._named}:
            options.append(advice.time_option(names))
        given = " ".join(options)
        if any(name[:1].isdigit() for name in names):
            given = re.sub(r"=[^\s']+", "=#N", given)
            return ConfigError(f"{error}. If the file has none, count its columns from 1: {given}")
        return ConfigError(f"{error}. Name your own: {given}")

    def _positions(self, header: list[str]) -> dict[str, int]:
        found = {column_key(name): position for position, name in enumerate(header)}
        return found | {
            ours: header.index(theirs) if theirs in header else found[column_key(theirs)]
            for ours, theirs in self._named.items()
            if column_key(theirs) in found
        }

    def _find_places(self, columns: dict[str, int]) -> dict[Place, int]:
        """The columns of choices and roles. `column_key` would take eu-west and EU_WEST for one."""
        named = [
            (n, columns[key]) for n in self._options.columns if (key := column_key(n)) in columns
        ]
        taken = {at for _, at in named}
        own = [(name, at) for at, name in enumerate(self.names) if at not in taken]
        return {place: at for name, at in own + named if (place := self._place_of(name))}

    def _place_of(self, name: str) -> Place:
        return place_of(name, self._options)

    def _location_layouts(self, columns: dict[str, int]) -> dict[str, LocationColumns]:
        layouts = {p: location_columns(s, columns, self._named) for p, s in self._spaces.items()}
        return {pool: layout for pool, layout in layouts.items() if layout}

    def _is_header(self, cells: list[str], following: list[list[str]]) -> bool:
        has_named = set(map(column_key, cells)).issuperset(map(column_key, self._named.values()))
        is_title = len(cells) == 1 and bool(following) and len(following[0]) > 1
        return has_named and not is_title and bool(self._location_layouts(self._positions(cells)))

    def _check_columns(self, located: set[str]) -> None:
        path, keys = self._table.path, list(map(column_key, self.names))
        for name in located.union(_TEXTS, self._of_groups) & self._columns.keys():
            is_singled_out = name in self._named and self.names.count(self._named[name]) == 1
            if keys.count(key := keys[self._columns[name]]) > 1 and not is_singled_out:
                raise ConfigError(f"{path} has two columns called {quoted(key)}; rename one")
        placed = map(column_key, filter(self._place_of, self._options.columns))
        for name in self._named.keys() - self._columns.keys() - set(placed):
            log.warning("--column %s is not used: no pool has a field of that name", quoted(name))

    def _unknown_columns(self) -> dict[str, int]:
        """The unread columns, but for nameless ones, such as a frame's index, and replaced ones."""
        read, ours = {*self._columns.values(), *self._places.values()}, {"", "location", *FIELDS}
        return {
            name: at
            for at, name in enumerate(self.names)
            if at not in read and column_key(name) not in ours and not _POSITION.fullmatch(name)
            if not self._place_of(name)
        }

    def _fields(self, cells: dict[str, str], line: int) -> Fields:
        fields: Fields = {}
        for name in self._present:
            cell = cells.get(name)
            if cell and not (cell in MISSING and self._is_missing(name, cell, line)):
                fields[name] = cell if name in self._as_text else self._value(name, cell)
        if "type" in fields:
            fields["type"] = fields["type"].lower()
        pool = fields.get("pool", self._default_pool)
        pool = pool if pool in self._spaces else self._default_pool
        if self._of_backfills and fields.get("type") == "backfill":
            tidy_backfill(fields, self._spaces.get(pool), self.numbers.read)
        layout = self._layouts.get(pool)
        if layout and (needs_location(fields) or _has_any(cells, layout.columns)):
            fields["location"] = layout.read(cells, self.numbers.read)
        return fields

    def _cells_of_objects(self, values: list[str], line: int) -> Iterator[tuple[Place, str]]:
        for place, at in self._places.items():
            cell, has_names = values[at] if at < len(values) else "", depth_of(place) == OPTIONS
            if cell not in MISSING:
                is_spoiled = has_names and cell.endswith(".0") and self._were_integers(at)
                yield place, cell.removesuffix(".0") if is_spoiled else cell
            elif has_names:
                self._warn_of_missing(".".join(place), cell, line)

    def _has_been_through_floats(self, at: int) -> bool:
        """A gap turns integers into floats. But a column with 1.0 and 1.10 in it has builds."""
        has_cause = False
        for _, values in self._table.rows():
            cell = values[at] if at < len(values) else ""
            if cell and cell not in MISSING and not _INTEGER.fullmatch(cell):
                return False
            has_cause = has_cause or not cell.endswith(".0")
        if has_cause:
            where = f"{self._table.path}: column {quoted(self.names[at])}"
            log.warning("%s seems to hold integers, so a name such as 7.0 is read as 7", where)
        return has_cause

    def _is_missing(self, name: str, cell: str, line: int) -> bool:
        could_be_name = cell in COULD_BE_NAMES
        if name == "pool" and (cell in self._spaces or (could_be_name and "" in self._spaces)):
            return False  # NA is North America too
        if name == "group" and cell in self._options.groups:
            return False
        if name in (*NAMES, "pool", "group"):
            self._warn_of_missing(name, cell, line)
        return True

    def _warn_of_missing(self, name: str, cell: str, line: int) -> None:
        if cell in COULD_BE_NAMES and name not in self._read_as_missing:
            self._read_as_missing.add(name)
            path = self._table.path
            log.warning(
                "%s: the %s %r, first on line %d, is read as missing", path, name, cell, line
            )

    def _value(self, name: str, cell: str) -> object:
        if name == "data":
            return json_or_text(cell)
        if name in ("side", "queued_since") or name in IDENTIFIERS:
            return cell
        if name in _LISTS:
            return list_or_text(cell)
        if name in _LIMITS:
            number = self._optional_number(cell)
        else:  # a query is repeated in its answer, so 007 and 1.50 stay as they are
            number = parse_number(cell, ".") if _PLAIN_NUMBER.fullmatch(cell) else None
        return structure_or_text(cell) if number is None else number

    def _optional_number(self, cell: str) -> float | None:
        if cell.isdecimal() and len(cell) < 16:
            return int(cell)
        by_point, by_comma = (parse_number(cell, mark) for mark in ".,")
        if by_point is None or by_comma is None or by_point == by_comma:
            return by_comma if by_point is None else by_point
        return {".": by_point, ",": by_comma}.get(self._optional_mark)

    @cached_property
    def _optional_mark(self) -> str:
        of_options = [at for place, at in self._places.items() if depth_of(place) == NUMBER]
        with suppress(ConfigError):
            return self._decimal_mark(self._at(_LIMITS) + of_options)
        return ""

    def _decimal_mark(self, also: Iterable[int] = ()) -> str:
        numeric = {column for layout in self._layouts.values() for column in layout.numeric}
        return self._options.decimal_mark or decimal_mark(
            self._cells([*self._at(sorted({"timestamp", *numeric})), *also]),
            self._table.separator,
            self._table.path,
            "Give --decimal point or --decimal comma.",
        )

    def _at(self, names: Iterable[str]) -> list[int]:
        return [self._columns[name] for name in names if name in self._columns]

    def _cells(self, positions: list[int]) -> Iterator[str]:
        for _, values in self._table.rows():
            for at in positions:
                if at < len(values) and values[at] and values[at] not in MISSING:
                    yield values[at]


def _has_any(cells: dict[str, str], columns: list[str]) -> bool:
    return any(name in cells and cells[name] not in MISSING for name in columns)
