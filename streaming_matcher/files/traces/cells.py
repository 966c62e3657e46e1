"""Text in a cell that stands for something else: for nothing, a list or an object."""

import ast
import csv
import re
import warnings
from contextlib import suppress

import msgspec

from streaming_matcher.messages.codec import UNREADABLE, encode
from streaming_matcher.messages.parsing import MAX_NESTING, MAX_RECORD_BYTES

# As tools spell them, so that a player called Nan or Null keeps her name.
MISSING = frozenset(
    {"NULL", "null", "\\N", "(null)", "<null>", "[NULL]", "[null]", "(NULL)", "ᴺᵁᴸᴸ"}
    | {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "None"}
    | {"nil", "<nil>", "undefined"}
)
COULD_BE_NAMES = frozenset({"NA", "nan", "None", "nil"})

_POSTGRES_ARRAY = re.compile(r'\{(?!\s*"[^"]*"\s*:)([^{}]*)\}')


def json_or_text(cell: str) -> object:
    """The cell as unparsed JSON, which keeps every digit, or as text if it is no JSON."""
    try:
        return msgspec.json.decode(cell, type=msgspec.Raw)
    except UNREADABLE:
        return cell


def structure_or_text(cell: str) -> object:
    """A list or an object, in JSON or as pandas writes Python's."""
    is_flat = cell.count("[") + cell.count("{") < MAX_NESTING
    return large_structure_or_text(cell) if is_flat else cell


def large_structure_or_text(cell: str) -> object:
    """Like `structure_or_text`, but the result may be nested too deeply for a record."""
    if cell[:1] not in ("[", "{") or len(cell) > MAX_RECORD_BYTES:
        return cell
    with suppress(*UNREADABLE):
        return msgspec.json.decode(cell)
    # NumPy leaves out the commas, and Python would join such strings into one.
    if not re.search(r"""['"]\s+['"]""", cell):
        with (
            suppress(ValueError, TypeError, SyntaxError, MemoryError, OverflowError, *UNREADABLE),
            warnings.catch_warnings(action="ignore"),
        ):
            if isinstance(value := ast.literal_eval(cell), list | dict):
                return msgspec.json.decode(encode(value))
    return cell


def list_or_text(cell: str) -> object:
    """Like `structure_or_text`, but it also reads Postgres's {a,b}."""
    if found := _POSTGRES_ARRAY.fullmatch(cell):
        with suppress(csv.Error):
            items = next(csv.reader([found[1]], escapechar="\\"), [])
            return [item for item in items if item != "NULL"]
    return structure_or_text(cell)
