"""Distances in cells: plain numbers, numbers with a unit, and marks for none."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.measurements import Notes
from streaming_matcher.files.numbers import decimal_mark, parse_number
from streaming_matcher.spaces.metric import Matrix

_ADVICE = "Save the numbers with a decimal point and no thousands separators."
INFINITE, NEVER = np.inf, -np.inf  # what the two marks that can keep a pair apart are read as
_MISSING = re.compile(
    r"[-\u2010-\u2015−]*|[x×?*.]|\\n|[#<]?n/?a>?|nan|<?nil>?|null|none|timeout"
    r"|(?P<infinite>\+?(∞|\.?inf|infinity|infinite))|(?P<never>never|forbidden)",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"[<~≈]?\s*([-+\d.,' eE]*?\d\.?)\s*([^\W\d_]*)")
_NOT_PLAIN = re.compile(r"[^0-9.eE+\n-]")
_LONGEST = 1e100
_LONGEST_SPELLING = 400
# For each unit, the one that a mixture is turned into, and how many of those it makes.
_UNITS = {
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], ("ms", 1.0)),
    **dict.fromkeys(["s", "sec", "secs", "seconds"], ("ms", 1e3)),
    **dict.fromkeys(["us", "μs", "usec"], ("ms", 1e-3)),
    **dict.fromkeys(["min", "mins", "minutes"], ("ms", 6e4)),
    "ns": ("ms", 1e-6),
    "h": ("ms", 3.6e6),
    "km": ("km", 1.0),
    "m": ("km", 1e-3),
    **dict.fromkeys(["mi", "miles"], ("km", 1.609344)),
}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_length(cell: str) -> bool:
    number, _ = _split(cell)
    return any(parse_number(number, mark) is not None for mark in ".,")


def is_name(cell: str) -> bool:
    return not is_missing(cell) and not is_length(cell)


class Lengths:
    """Reads the cells of one file. `cells` gives all of them, and is called only if need be."""

    def __init__(self, cells: Callable[[], Iterable[str]], separator: str, notes: Notes) -> None:
        self._cells = cells
        self._separator = separator
        self._notes = notes

    def row(self, cells: list[str], where: str) -> Matrix:
        text = "\n".join(cells)
        if not _NOT_PLAIN.search(text) and ("." not in text or self._mark == "."):
            with suppress(ValueError):  # a large matrix is too slow to read cell by cell
                lengths = np.array([cell or "nan" for cell in cells], dtype=np.float64)
                if not ((lengths < 0) | (lengths > _LONGEST)).any():
                    return lengths
        return np.array([self.one(cell, where) for cell in cells], dtype=np.float64)

    def one(self, cell: str, where: str) -> float:
        """NaN, INFINITE or NEVER where the cell says that there is none."""
        if mark := _MISSING.fullmatch(cell):
            return NEVER if mark["never"] else INFINITE if mark["infinite"] else np.nan
        number, unit = _split(cell)
        length = parse_number(number, "." if number.isdigit() else self._mark)
        if length is None or not 0 <= length <= _LONGEST:
            raise ConfigError(
                f"{where}: {quoted(cell)} is not a distance of zero or more. Where there is none, "
                "write a dash, or never for two that must not meet."
            )
        return length * self._factors[unit] if unit else length

    @cached_property
    def _mark(self) -> str:
        numbers = (_split(cell)[0] for cell in self._cells())
        return decimal_mark(numbers, self._separator, self._notes.path, _ADVICE)

    @cached_property
    def _factors(self) -> dict[str, float]:
        units = sorted({_split(cell)[1] for cell in self._cells()} - {""})
        listed = ", ".join(units)
        if len({_UNITS[unit] for unit in units}) == 1:
            self._notes.add(f"the unit is {units[0]}")
            return dict.fromkeys(units, 1.0)
        if len({_UNITS[unit][0] for unit in units}) > 1:
            raise ConfigError(f"{self._notes.path} mixes times and lengths ({listed}); use one")
        self._notes.warn(f"the cells are in {listed}; the unit is {_UNITS[units[0]][0]} for all")
        return {unit: _UNITS[unit][1] for unit in units}


def _split(cell: str) -> tuple[str, str]:
    """The number and its unit, which may be empty."""
    if len(cell) > _LONGEST_SPELLING:
        return "", ""
    found = _WITH_UNIT.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell))
    if found and (not found[2] or found[2].lower() in _UNITS):
        return found[1], found[2].lower()
    return cell, ""
