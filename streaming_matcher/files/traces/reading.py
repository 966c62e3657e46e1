"""A trace file as rows in timestamp order."""

import logging
import math
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.dates import Times
from streaming_matcher.files.json_values import json_values
from streaming_matcher.files.limits import enough_memory
from streaming_matcher.files.parquet import is_parquet
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.traces import advice
from streaming_matcher.files.traces.csv_trace import CsvTrace
from streaming_matcher.files.traces.frames import with_frame_opened
from streaming_matcher.files.traces.json_trace import JsonTrace, has_json_further_on, is_json
from streaming_matcher.files.traces.parquet_trace import parquet_values
from streaming_matcher.files.traces.rows import (
    Entry,
    Fields,
    Reader,
    Row,
    TraceOptions,
    is_request,
    is_to_a_group,
)
from streaming_matcher.files.traces.spool import Spool
from streaming_matcher.files.unpacking import Packed
from streaming_matcher.messages.codec import encode
from streaming_matcher.spaces.base import Space

log = logging.getLogger(__name__)

_SPREADSHEET_DAYS = (36_526, 55_000)  # the years 2000 to 2050
_START = 100_000  # characters, from which a format is known


class Trace:
    """Rows in time order, which can be gone through any number of times.

    A cancel or a status with no time, and a bad row, take the time of the row before.
    """

    def __init__(self, reader: Reader, path: Path, options: TraceOptions) -> None:
        self.first_time, self.last_time = math.inf, -math.inf
        self.has_times = False
        self.has_fields = False
        self.largest = Row(0, 0.0, b"")
        self._count = 0
        self._pool, self._groups = options.pool, options.groups
        stamps, since = (partial(reader.stamps, name) for name in ("timestamp", "queued_since"))
        self._times = Times(stamps, reader.numbers, path, options.day_first, options.zone)
        self._since = Times(since, reader.numbers, path, options.day_first, options.zone, stamps)
        self._spool = Spool(self._rows(reader))
        if self.first_time == math.inf:
            self.first_time = self.last_time = 0.0

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        for row in self._spool:
            if row.timestamp < self.first_time:
                row.timestamp = self.first_time
            if row.lacks_time and self.has_times:
                row.fault = "timestamp is missing, though other rows have one"
            yield row

    def _rows(self, reader: Reader) -> Iterator[Row]:
        time = -math.inf
        for entry in reader.entries():
            self._count += 1
            row = self._row(entry, time)
            time = row.timestamp
            if len(row.value) > len(self.largest.value):
                self.largest = row
            yield row

    def _row(self, entry: Entry, time: float) -> Row:
        fields, fault = entry.fields, entry.fault
        if (stamp := fields.pop("timestamp", None)) is not None:
            self.has_times = True
            try:
                time = self._times.seconds(stamp)
                if time > self.last_time:
                    self.last_time = time
                if time < self.first_time:
                    self.first_time = time
            except ConfigError:
                raise
            except ValueError as error:
                fault = str(error)
        if entry.text is not None:
            return Row(entry.line, time, entry.text.encode(), None, fault, is_bad=True)

        self.has_fields = True
        if "id" not in fields and is_request(fields):
            fields["id"] = str(self._count)
        group = str(fields["group"]) if self._groups and is_to_a_group(fields) else None
        if self._pool is not None and group is None:
            fields.setdefault("pool", self._pool)
        pool = name if type(name := fields.get("pool")) is str else None
        since = self._queued_since(fields)
        if since is not None and stamp is None:  # it has nothing to move with
            fields["queued_since"], since = since, None
        try:
            value = encode(fields)
        except RecursionError:
            value, fault = b'{"id":null}', "the row is nested too deeply"
        lacks_time = stamp is None and is_request(fields)
        return Row(entry.line, time, value, pool, fault, False, lacks_time, since, group)

    def _queued_since(self, fields: Fields) -> float | None:
        """Takes that field out. One that cannot be read stays, for the decoder to report."""
        if "queued_since" not in fields:
            return None
        try:
            seconds = self._since.seconds(fields["queued_since"])
        except ConfigError:
            raise
        except ValueError:
            return None
        del fields["queued_since"]
        return seconds


def read_trace(
    path: Path, spaces: Mapping[str, Space], options: TraceOptions, needs_times: bool = True
) -> Trace:
    """With no `spaces`, a file's columns decide what its locations are."""
    with enough_memory(f"while reading {path}"):
        reader = _reader(path, spaces or {"": None}, options)
        trace = Trace(reader, path, options)
    if not trace:
        log.warning("%s is empty", path)
    if needs_times and trace.has_fields and not trace.has_times:
        raise ConfigError(
            f"{path} has no timestamp; name its column with {advice.time_option(reader.names)}. "
            "From Kafka, dump with kcat -J, or the console consumer's print.timestamp=true."
        )
    first, last = trace.first_time, trace.last_time
    if _SPREADSHEET_DAYS[0] < first and last < min(_SPREADSHEET_DAYS[1], first + 400):
        log.warning("%s: times are read as seconds, but look like a spreadsheet's days", path)
    return trace


def _reader(path: Path, spaces: Mapping[str, Space | None], options: TraceOptions) -> Reader:
    source = path if str(path) != "-" and path.is_dir() else Packed(path)
    if isinstance(source, Path) or is_parquet(source):
        warn = cache(partial(advice.warn_of_unread, path))  # once, for all parts and passes
        return JsonTrace(
            lambda: parquet_values(source, spaces, options, warn), path, spaces, options
        )
    file = TextFile(source, options.encoding)
    start = file.start(_START)
    is_empty = not start.strip() and len(start) < _START
    if not is_empty and not is_json(start):
        try:
            return CsvTrace(file, spaces, options)
        except ConfigError:
            if not has_json_further_on(start, options):
                raise
    return JsonTrace(lambda: with_frame_opened(json_values(file)), path, spaces, options)
