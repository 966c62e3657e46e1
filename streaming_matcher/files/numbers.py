"""Numbers in cells, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from streaming_matcher.errors import ConfigError, quoted

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234
_ENOUGH_VOTES = 10_000
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, grouping in ((".", ","), (",", "."))
}
_USUAL = re.compile(r"-?\d{1,15}(\.\d{1,20})?", re.ASCII)
_LONGEST_SPELLING = 400


class Numbers:
    """Reads the numbers of one file. `find_mark` is called only for the first that needs it."""

    def __init__(self, find_mark: Callable[[], str] = lambda: ".") -> None:
        self._find_mark = find_mark

    @cached_property
    def mark(self) -> str:
        return self._find_mark()

    def read(self, cell: str) -> float | int | None:
        if usual := _USUAL.fullmatch(cell):
            if not usual[1]:
                return int(cell)
            if self.mark == ".":
                number = float(cell)
                return int(number) if number.is_integer() else number
        if parse_number(cell, ".") is None and parse_number(cell, ",") is None:
            return None
        return parse_number(cell, self.mark)


def decimal_mark(cells: Iterable[str], separator: str, source: object, advice: str) -> str:
    """The mark that the cells use, from those which can be read only one way."""
    votes = {".": 0, ",": 0}
    doubtful = ""
    for cell in map(_plain, cells):
        if _EITHER_WAY.fullmatch(cell):
            doubtful = doubtful if "," in doubtful else cell
        elif not cell.isdigit() and len(cell) <= _LONGEST_SPELLING:
            for mark, pattern in _PATTERNS.items():
                votes[mark] += bool(pattern.fullmatch(cell))
            if abs(votes["."] - votes[","]) >= _ENOUGH_VOTES:
                break
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    if "," in doubtful or (doubtful and separator == ";"):
        raise ConfigError(
            f"{source}: {quoted(doubtful)} could have a decimal mark or a thousands separator, "
            f"and no other number settles it. {advice}"
        )
    return "."


def parse_number(cell: str, mark: str) -> float | int | None:
    cell = _plain(cell)
    if len(cell) > _LONGEST_SPELLING or not _PATTERNS[mark].fullmatch(cell):
        return None
    grouping = "," if mark == "." else "."
    number = float(re.sub(f"[{grouping} ']", "", cell).replace(",", "."))
    if abs(number) == float("inf"):
        return None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _plain(cell: str) -> str:
    """Folds no-break spaces, full-width digits and the typographic minus."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
