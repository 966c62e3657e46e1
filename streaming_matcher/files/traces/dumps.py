"""What Kafka's tools print around a record's value: its key, its time, and envelopes."""

import base64
import re
from contextlib import suppress
from typing import Any

import msgspec

from streaming_matcher.files.traces.objects import OBJECTS
from streaming_matcher.messages.lenient import without_nan_fields
from streaming_matcher.messages.wrappers import without_frame

Raws = dict[str, msgspec.Raw]

CONSOLE_LINE = re.compile(
    r"(?:CreateTime|LogAppendTime):(-?\d+)|NO_TIMESTAMP|(Partition|Offset):\d"
)
# Standard error, where it was sent to the same file.
CHATTER = re.compile(r"Processed a total of \d+ messages|% (Reached end of topic|Auto-selecting) ")
_BESIDE_A_VALUE = ("schema", "topic", "partition", "offset", "key")
_RECORD_TIMES = ("ts", "timestamp")

_KCAT_TIME = re.compile(r"(?<![\w.-])1\d{12}(?![\w.])")
_decode = msgspec.json.Decoder(Raws).decode
_NOT_AN_OBJECT = (msgspec.DecodeError, ValueError, RecursionError)


class Record(msgspec.Struct):
    text: str  # the value, or the whole line if it has none
    fields: Raws | None = None
    time: Any = None
    key: Any = None
    envelope: Raws = {}


def unwrapped(text: str) -> Record:
    record = Record(text, _object(text))
    if record.fields is None:
        _take_prefix(record)
    while (fields := record.fields) and "location" not in fields and (inner := _inside(fields)):
        record.envelope = fields | record.envelope
        if record.time is None:
            record.time = next((_value(fields[n]) for n in _RECORD_TIMES if n in fields), None)
        if record.key is None and "key" in fields:
            record.key = _value(fields["key"])
        record.text, record.fields = inner, _object(inner)
    if isinstance(record.time, int) and record.time < 0:  # Kafka's mark for none
        record.time = None
    return record


def _take_prefix(record: Record) -> None:
    """The console consumer's print.timestamp and print.key, and kcat's -K and -f."""
    line = record.text
    start = line.rfind("\t{") + 1 or line.find("{")
    prefix = line[:start] if start > 0 else line
    if console := CONSOLE_LINE.match(line):
        record.time = int(console[1][:30]) if console[1] else None
    if start <= 0 or (not console and '"' in prefix and not prefix.endswith("\t")):
        return
    if (fields := _object(line[start:])) is not None:
        record.text, record.fields = line[start:], fields
        if not console and (time := _KCAT_TIME.search(prefix)):
            record.time = int(time[0])
        record.key = re.split(r"[\s:,;|]", prefix[-1000:].rstrip(" \t:,;|"))[-1]


def _inside(fields: Raws) -> str | None:
    """The value in the envelope of kcat -J, rpk, the REST proxy, Spark or Connect."""
    raw = fields.get("payload", fields.get("value"))
    is_kafkas = "topic" in fields and "offset" in fields
    if raw is None or not (is_kafkas or "id" not in fields):
        return None
    text = bytes(raw)
    if isinstance(value := _value(raw), str):
        text = value.encode(errors="replace")
        if is_kafkas:
            with suppress(ValueError):
                if without_frame(plain := base64.b64decode(text, validate=True))[:1] == b"{":
                    text = plain
    text = without_frame(text).strip()
    is_wrapped = text.startswith(b"{") and any(name in fields for name in _BESIDE_A_VALUE)
    return (text.decode(errors="replace") or "null") if is_kafkas or is_wrapped else None


def _object(text: str) -> Raws | None:
    with suppress(*_NOT_AN_OBJECT):
        return _decode(text)
    if "NaN" in text and text.startswith("{"):  # what Python writes for a missing cell of pandas
        with suppress(*_NOT_AN_OBJECT):
            return _decode(without_nan_fields(text, OBJECTS) or "")
    return None


def _value(raw: msgspec.Raw) -> Any:
    with suppress(*_NOT_AN_OBJECT):
        return msgspec.json.decode(raw)
    return None
