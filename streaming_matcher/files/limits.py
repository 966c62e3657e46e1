"""How much of a file is held at once, so that a small archive cannot fill the memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from streaming_matcher.errors import MatcherError

# The first two count characters.
LONGEST_ROW = 10_000_000  # a line of text, a row of a table, or one JSON value of a trace
LONGEST_CELL = 5_000_000
LONGEST_DOCUMENT = 250_000_000  # bytes, of the formats that are read whole


@contextmanager
def enough_memory(doing: str, advice: str = "") -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise MatcherError(f"ran out of memory {doing}. {advice}".strip()) from None
