"""Times as databases, languages and spreadsheets spell them.

20260115180059 is a date. A shorter one, such as 20260115, could also be a number of seconds. It is
read as a date, with a warning, if nine in ten of the first thousand times can be.
"""

import logging
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import chain, islice

from dateutil import parser

from streaming_matcher.errors import ConfigError, as_json, quoted
from streaming_matcher.files.numbers import Numbers
from streaming_matcher.files.zones import ABBREVIATIONS, zone_named
from streaming_matcher.messages.timestamps import parse_timestamp

log = logging.getLogger(__name__)

_LONGEST_SPELLING = 200
_SAMPLE = 1000
_YEAR_LAST = re.compile(r"(?:[A-Za-z]{3,9},? )?(\d\d?)([/.-])(\d\d?)\2\d\d(\d\d)?\b")
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d([Tt_ ]\d|$)|\d{8}-\d{6}")
_COMPACT = re.compile(r"((?:19[7-9]|20\d)\d{5}(?:\d{2}|\d{4}|\d{6}|\d{9}|\d{12})?)(\.\d+)?")
_SHORT_COMPACT = re.compile(r"(\d{12})(\.\d+)?")
_ROUNDED = re.compile(r"1([.,]\d{1,5})?[eE]\+(09|9|1\d)")
_ZONE_AT_END = re.compile(
    r"\s*\[([\w/+-]+)\]$|\s+([A-Za-z]+/[A-Za-z][\w/+-]*)$|\s*(?<![A-Z])([A-Z]{3,4})$"
)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\s*\([^()]*\)$| m=[+-][\d.]+$", ""),  # JavaScript's zone name, Go's monotonic clock
        (r"(?<=\d{4}):(?=\d\d:\d\d:\d\d)", " "),  # web servers' 15/Jan/2026:18:00:00
        (r"(?<=[ T_])(\d\d)\.(\d\d)\.(\d\d)\b", r"\1:\2:\3"),  # Oracle's 06.00.00
        (r"(?<=[T_ ])(\d\d)-(\d\d)-(\d\d)\b(?=$|[.Z])", r"\1:\2:\3"),  # as in a file's name
        (r"(?<=\d:\d\d:\d\d):(\d{3})(?!\d)", r".\1"),  # SQL Server's milliseconds
        (r"(?<=\d)(?=[AP]M\b)", " "),
        (r"\s*\b(?:GMT|UTC)\s?(?=[+-]\d)", " "),  # dateutil reads GMT+2 as two hours behind
        # An offset says all: Go and Java put the zone's name after it.
        (r"(:\d\d(?:[.,]\d+)?) ?([+-]\d\d(?::?\d\d)?)(?: [A-Z]\w+| [+-]\d+)?$", r"\1\2"),
    )
]


class Times:
    """Reads the times of one file. `spellings` gives them all, and is called only in a doubt."""

    def __init__(
        self,
        spellings: Callable[[], Iterable[object]],
        numbers: Numbers,
        source: object,
        day_first: bool | None = None,
        zone: tzinfo | None = None,
        beside: Callable[[], Iterable[object]] = tuple,
    ) -> None:
        """`beside` gives another column's, which may settle the order of day and month."""
        self._beside = beside
        self._spellings = spellings
        self._numbers = numbers
        self._source = source
        self._given_day_first = day_first
        self._zone = zone or UTC
        self._has_warned = False

    def seconds(self, stamp: object) -> float:
        """Unix seconds. Raises ValueError for this time, and ConfigError for the whole file."""
        if isinstance(stamp, str):
            return self._from_text(stamp.strip())
        if isinstance(stamp, int | float) and (compact := self._compact(str(stamp))) is not None:
            return compact
        return parse_timestamp(stamp)

    def _from_text(self, text: str) -> float:
        if len(text) > _LONGEST_SPELLING:
            raise ValueError(f"timestamp {as_json(text)} is not a date")
        if (compact := self._compact(text)) is not None:
            return compact
        if text.isdigit() and text.isascii():
            return parse_timestamp(int(text))
        if (number := self._numbers.read(text)) is not None:
            if "+" in text and _ROUNDED.fullmatch(text):
                self._warn_once(
                    f"the timestamp {text} seems to have been rounded by a spreadsheet, so that "
                    "different times look the same. Export the column as text."
                )
            return parse_timestamp(number)
        try:
            seconds = self._from_date(text).timestamp()
        except OverflowError:
            raise ValueError(f"timestamp {as_json(text)} is not a date") from None
        if seconds < 0:
            raise ValueError(f"timestamp {as_json(text)} is before 1970")
        return seconds

    def _compact(self, text: str) -> float | None:
        """A date such as 20260115180059, which as a number would be centuries away.

        With under 14 digits it could be a true number, so the whole column decides.
        """
        if not (found := _COMPACT.fullmatch(text) or _SHORT_COMPACT.fullmatch(text)):
            return None
        digits = found[1]
        if len(digits) < 14 and (len(digits), True) not in self._short_forms:
            if (len(digits), False) not in self._short_forms:
                return None
            digits = "20" + digits
        if (moment := _compact_date(digits)) is None:
            raise ValueError(f"timestamp {as_json(text)} is not a date of the form YYYYMMDDhhmmss")
        return moment.replace(tzinfo=self._zone).timestamp() + float(found[2] or 0)

    @cached_property
    def _short_forms(self) -> set[tuple[int, bool]]:
        """How many digits the column's compact dates have, and whether with their century."""
        sample = [str(s).partition(".")[0] for s in islice(self._spellings(), _SAMPLE)]
        for size, century in ((8, ""), (10, ""), (12, ""), (12, "20")):
            dates = [
                text
                for text in sample
                if len(text) == size
                and _COMPACT.fullmatch(century + text)
                and _compact_date(century + text)
            ]
            if len(dates) > 0.9 * len(sample):
                form = "YYYYMMDDhhmmss"[len(century) :][:size]
                self._warn_once(f"times such as {dates[0]} were read as {form}, not as numbers")
                return {(size, not century)}
        return set()

    def _from_date(self, spelling: str) -> datetime:
        if (moment := _iso(spelling)) is not None:
            return moment if moment.tzinfo else moment.replace(tzinfo=self._zone)
        text, zone, abbreviation = spelling, self._zone, None
        if found := _ZONE_AT_END.search(text):
            text, abbreviation = text[: found.start()], found[3]
            if not abbreviation:
                if (named := zone_named(found[1] or found[2])) is None:
                    raise ValueError(f"timestamp {as_json(spelling)} has an unknown time zone")
                zone = named
        if (moment := _iso(text)) is None:
            for pattern, replacement in _REWRITES:
                text = pattern.sub(replacement, text)
            moment = _iso(text)
        if moment is None:
            moment, within = self._freely(text, spelling)
            abbreviation = abbreviation or within
        if moment.tzinfo:
            return moment
        if abbreviation:
            return self._in_abbreviated_zone(moment, abbreviation, spelling)
        return moment.replace(tzinfo=zone)

    def _in_abbreviated_zone(self, moment: datetime, name: str, spelling: str) -> datetime:
        for fold in (0, 1):  # the hour that comes twice when the clocks go back
            if (local := moment.replace(tzinfo=self._zone, fold=fold)).tzname() == name:
                return local
        if name not in ABBREVIATIONS:
            raise ValueError(
                f"timestamp {as_json(spelling)} has a zone, {name}, that could be one of several; "
                "name its place, as in --time-zone America/Chicago"
            )
        return moment.replace(tzinfo=ABBREVIATIONS[name])

    def _freely(self, text: str, spelling: str) -> tuple[datetime, str | None]:
        """The date, and the abbreviation of a zone if one stands inside it."""
        year_last = _YEAR_LAST.match(text)
        day_first = bool(year_last) and self._day_first
        abbreviation = None

        def offset_of(name: str | None, offset: int | None) -> int | None:
            nonlocal abbreviation
            abbreviation = name
            return offset

        try:
            # Two different defaults show up a date that lacks its year, month or day.
            with warnings.catch_warnings(action="ignore"):
                moment, again = (
                    parser.parse(text, default=day, dayfirst=day_first, tzinfos=offset_of)
                    for day in (datetime(2000, 1, 1), datetime(2004, 3, 2))
                )
            moment.utcoffset()  # fails for an offset of more than a day
        except (ValueError, ArithmeticError, LookupError):
            raise ValueError(f"timestamp {as_json(spelling)} is not a date") from None
        if moment != again:
            raise ValueError(f"timestamp {as_json(spelling)} lacks its year, month or day")
        if year_last and moment.day != int(year_last[1 if day_first else 3]):
            raise ValueError(f"timestamp {as_json(spelling)} swaps the other rows' day and month")
        return moment, abbreviation

    @cached_property
    def _day_first(self) -> bool:
        """Whether 01/02/2024 is in February, judged by the dates that can be read only one way."""
        if self._given_day_first is not None:
            return self._given_day_first
        doubtful = ""
        for spelling in chain(self._beside(), self._spellings()):
            if isinstance(spelling, str) and (found := _YEAR_LAST.match(spelling.strip())):
                first, second = int(found[1]), int(found[3])
                if first > 12 or second > 12 or found[2] == ".":
                    return second <= 12
                if first != second:
                    doubtful = spelling
        if doubtful:
            raise ConfigError(
                f"{self._source}: {quoted(doubtful)} could have the day or the month first, and no "
                "other date settles it. Give --date-order dmy or --date-order mdy."
            )
        return False

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning("%s: %s", self._source, message)


def _iso(text: str) -> datetime | None:
    if _ISO.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text.upper())
    return None


def _compact_date(digits: str) -> datetime | None:
    fraction = f".{digits[14:]}" if digits[14:] else ""
    return _iso(f"{digits[:8]}T{digits[8:14]:0<6}{fraction}")
