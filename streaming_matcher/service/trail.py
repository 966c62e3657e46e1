"""Notes the last records of an input partition, by which `copies.py` knows a copy of its topic."""

from typing import Any
from zlib import crc32

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.service.changelog.records import Mark, Trail
from streaming_matcher.service.routes import is_of_a_loan

_MOST_MARKS = 8
_MOST_LOOKED_AT = 32  # of one fetch, so that its size makes no difference


def mark_of(record: Any) -> Mark:
    """Keys and headers are left out, since some tools drop them."""
    return record.timestamp or 0, crc32(record.value or b"")


def extended(trail: Trail | None, fetch: Fetch) -> Trail | None:
    if not fetch.records:
        return trail and Trail(fetch.next_offset, trail.first, trail.last, trail.marks)
    stamps: dict[int, int] = {}  # by checksum
    for record in reversed(fetch.records[-_MOST_LOOKED_AT:]):
        if len(stamps) < _MOST_MARKS and not _is_often_repeated(record):
            stamp, checksum = mark_of(record)
            stamps.setdefault(checksum, stamp)
    for stamp, checksum in trail.marks if trail else ():
        stamps.setdefault(checksum, stamp)
    marks = [(stamp, checksum) for checksum, stamp in stamps.items()][:_MOST_MARKS]
    first = trail.first if trail else mark_of(fetch.records[0])
    return Trail(fetch.next_offset, first, mark_of(fetch.records[-1]), marks)


def _is_often_repeated(record: Any) -> bool:
    """Such a record may well turn up in a topic that is no copy."""
    return b'"status"' in (record.value or b"") or is_of_a_loan(record.key)
