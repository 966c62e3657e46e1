"""A trace file as rows in timestamp order."""

import logging
from collections.abc import Mapping
from pathlib import Path

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.dates import is_day_first, parse_date
from streaming_matcher.files.text import TextFile
from streaming_matcher.files.traces.csv_trace import CsvTrace
from streaming_matcher.files.traces.json_trace import is_json, read_json_rows
from streaming_matcher.files.traces.rows import Row, TraceOptions
from streaming_matcher.files.unpacking import Packed
from streaming_matcher.messages.timestamps import parse_timestamp
from streaming_matcher.spaces.base import Space

log = logging.getLogger(__name__)

_SPREADSHEET_DAYS = (36_526, 55_000)  # the years 2000 to 2050


def read_trace(
    path: Path, spaces: Mapping[str, Space], options: TraceOptions, needs_times: bool = True
) -> list[Row]:
    """With no `spaces`, a CSV file's columns decide what its locations are."""
    file = TextFile(Packed(path), options.encoding)
    text = file.whole().decode()
    if not text.strip():
        log.warning("%s is empty", path)
        return []
    if is_json(text):
        rows, mark = read_json_rows(text, path, options), "."
    else:
        table = CsvTrace(file, path, spaces or {"": None}, options)
        rows, mark = table.rows(), table.decimal_mark
    for number, row in enumerate(rows, 1):
        if row.fields.get("type") != "cancel":
            row.fields.setdefault("id", str(number))
        if options.pool is not None:
            row.fields.setdefault("pool", options.pool)

    if any("timestamp" in row.fields for row in rows):
        _read_times(rows, path, options, mark)
    elif needs_times and any(row.text is None for row in rows):
        raise ConfigError(f"{path} has no timestamp; name its column with --column timestamp=NAME")
    return sorted(rows, key=lambda row: row.timestamp)


def _read_times(rows: list[Row], path: Path, options: TraceOptions, mark: str) -> None:
    """A cancel with no time, and a bad row, take the time of the row before."""
    stamps = [row.fields.get("timestamp") for row in rows]
    day_first = options.day_first
    if day_first is None:
        day_first = is_day_first((stamp for stamp in stamps if isinstance(stamp, str)), path)

    times: list[float | None] = []
    for row, stamp in zip(rows, stamps, strict=True):
        times.append(None)
        try:
            if isinstance(stamp, str):
                times[-1] = parse_date(stamp.strip(), day_first, mark)
            elif stamp is not None:
                times[-1] = parse_timestamp(stamp)
            elif row.text is None and row.fields.get("type") != "cancel":
                row.fault = "timestamp is missing, though other rows have one"
        except ValueError as error:
            row.fault = str(error)

    known = [time for time in times if time is not None] or [0.0]
    previous = min(known)
    for row, time in zip(rows, times, strict=True):
        row.timestamp = previous = previous if time is None else time
    if _SPREADSHEET_DAYS[0] < min(known) <= max(known) < min(_SPREADSHEET_DAYS[1], known[0] + 400):
        log.warning("%s: times are read as seconds, but look like a spreadsheet's days", path)
