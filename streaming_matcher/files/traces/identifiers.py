"""Ids and players that have been through a float column or a spreadsheet."""

import logging
import re
from decimal import Decimal

from streaming_matcher.errors import quoted

log = logging.getLogger(__name__)

# A mark or a plus is needed, as a hexadecimal id can look like 1e5.
_FLOAT = re.compile(r"-?(\d{1,30}\.0|\d([.,]\d{1,20}[eE]\+?|[eE]\+)\d\d?)", re.ASCII)
_EXACT_FLOATS = 2**53
_SHOWN_WHOLE = 10**11  # a spreadsheet shortens a number from here on, to six digits
_SPREADSHEET_DIGITS = 15
_ENOUGH_EVIDENCE = 4  # each is about a tenth as likely to be chance
_MOST_EXAMINED = 1000


def whole(value: object) -> object:
    """7.0 as 7. Anything else comes back as it is."""
    if type(value) is float and value.is_integer() and abs(value) < _EXACT_FLOATS:
        return int(value)
    return value


class Identifiers:
    """One column of them. Gives back whole numbers, and warns where digits have been lost."""

    def __init__(self, source: object, column: str) -> None:
        self._where = f"{source}: column {quoted(column)}"
        self._has_warned = False
        self._long: set[int] = set()
        self._has_exact_one = False
        self._zeros = 0

    def from_cell(self, cell: str, line: int) -> str:
        if not cell[-1].isdigit():
            return cell
        if len(cell) > _SPREADSHEET_DIGITS and cell.isascii() and cell.isdigit():
            self._examine(cell)
        elif _FLOAT.fullmatch(cell):
            number = Decimal(cell.replace(",", "."))
            if number != int(number):
                return cell
            _, digits, exponent = number.as_tuple()
            is_shortened = int(exponent) > 0 and len(digits) <= 6 and abs(number) >= _SHOWN_WHOLE
            if abs(number) < _EXACT_FLOATS and not is_shortened:
                return str(int(number))
            self._warn(f"{cell} on line {line}")
        return cell

    def from_json(self, value: object, line: int) -> object:
        """A float that has lost digits stays one, and so its row is rejected."""
        if type(value) is float and value.is_integer():
            if abs(value) < _EXACT_FLOATS:
                return int(value)
            self._warn(f"{value} on line {line}")
        elif type(value) is int and _EXACT_FLOATS < value < 10**30:
            self._examine(str(value))
        return value

    def finish(self) -> None:
        if not self._has_exact_one and max(self._zeros, len(self._long)) >= _ENOUGH_EVIDENCE:
            self._warn(str(min(self._long)))

    def _examine(self, digits: str) -> None:
        """A rounded id that is written out in full shows only in that all the others are too."""
        if self._has_exact_one or len(self._long) > _MOST_EXAMINED or len(digits) > 30:
            return
        if (number := int(digits)) < 10**_SPREADSHEET_DIGITS:
            return
        self._long.add(number)
        if not digits[_SPREADSHEET_DIGITS:].strip("0"):
            self._zeros += len(digits) - _SPREADSHEET_DIGITS
        elif number < _EXACT_FLOATS or number not in (float(number), Decimal(repr(float(number)))):
            self._has_exact_one = True

    def _warn(self, example: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s has long ids, such as %s, that a spreadsheet or a float column seems to have "
                "rounded, so different ones may look the same. Export the column as text.",
                self._where,
                example,
            )
