"""Dates as traces spell them. One with no zone is in UTC."""

import re
from collections.abc import Iterable
from datetime import datetime

from dateutil import parser

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.numbers import parse_number
from streaming_matcher.messages.timestamps import parse_timestamp, unix_seconds

_YEAR_LAST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2\d\d(\d\d)?\b")
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d([T ]|$)")
_NAMED_OFFSET = re.compile(r"\b(?:GMT|UTC)(?=[+-]\d)|\s*\([^)]*\)$")


def is_day_first(spellings: Iterable[str], source: object) -> bool:
    """Whether 01/02/2024 is in February, judged by the dates that can be read only one way."""
    doubtful = ""
    for spelling in spellings:
        if found := _YEAR_LAST.match(spelling):
            first, second = int(found[1]), int(found[3])
            if first > 12 or second > 12 or found[2] == ".":
                return second <= 12
            if first != second:
                doubtful = spelling
    if doubtful:
        raise ConfigError(
            f"{source}: {quoted(doubtful)} could have the day or the month first, and no other "
            "date settles it. Give --date-order dmy or --date-order mdy."
        )
    return False


def parse_date(spelling: str, day_first: bool, decimal_mark: str) -> float:
    """Unix seconds. Raises ValueError."""
    if (number := parse_number(spelling, decimal_mark)) is not None:
        return parse_timestamp(number)
    if _ISO.match(spelling):
        try:
            return parse_timestamp(spelling)
        except ValueError:
            pass  # it may end in a zone's name
    return parse_timestamp(_parse_freely(spelling, day_first))


def _parse_freely(spelling: str, day_first: bool) -> float:
    year_last = _YEAR_LAST.match(spelling)
    text = _NAMED_OFFSET.sub("", spelling)  # dateutil reads GMT+2 as two hours behind
    try:
        # Two different defaults show up a date that lacks its year, month or day.
        moment, again = (
            parser.parse(text, default=day, dayfirst=day_first and bool(year_last), tzinfos=_zone)
            for day in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
    except (ValueError, OverflowError):
        raise ValueError(f"timestamp {quoted(spelling)} is not a date in a known zone") from None
    if moment != again:
        raise ValueError(f"timestamp {quoted(spelling)} lacks its year, month or day")
    if year_last and moment.day != int(year_last[1 if day_first else 3]):
        raise ValueError(f"timestamp {quoted(spelling)} swaps the other rows' day and month")
    return unix_seconds(moment)


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise ValueError(name)  # CST and its like mean different things in different countries
    return offset
