"""The one place where a user's file becomes text."""

import codecs
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.limits import LONGEST_DOCUMENT, LONGEST_ROW
from streaming_matcher.files.unpacking import Packed

log = logging.getLogger(__name__)

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_FENCE = re.compile(r"```\w*\s*")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_PIECE = 1 << 18


class TextFile:
    """Text with Unix line ends and no byte-order mark. Line numbers are kept."""

    def __init__(self, file: Packed, encoding: str | None = None) -> None:
        self.path = file.path
        self._file = file
        self._encoding = encoding or _wide_encoding(file.start(200))
        self._has_warned = False

    def pieces(self) -> Iterator[str]:
        """Each line with its end, and a long line in several pieces."""
        errors = "strict" if self._encoding else "surrogateescape"
        with self._file.open() as stream:
            try:
                text = io.TextIOWrapper(stream, self._encoding or "utf-8", errors)
            except (LookupError, ValueError):
                raise ConfigError(f"unknown encoding {self._encoding!r}") from None
            line, is_fenced = 1, None
            try:
                for piece in iter(partial(text.readline, _PIECE), ""):
                    if not piece.isascii():
                        piece = self._mended(piece, line)
                    if is_fenced is None and piece.strip():
                        is_fenced = piece.startswith("```")
                    if is_fenced and _CODE_FENCE.fullmatch(piece):
                        piece = "\n"
                    line += piece[-1:] == "\n"
                    yield piece
            except UnicodeError as error:
                raise ConfigError(f"{self.path} is not {self._encoding} text: {error}") from None

    def lines(self) -> Iterator[str]:
        pieces = self.pieces()
        for number, line in enumerate(pieces, 1):
            while line[-1:] != "\n" and (more := next(pieces, None)) is not None:
                line += more
                if len(line) > LONGEST_ROW:
                    raise too_long(self.path, number)
            yield line

    def start(self, size: int) -> str:
        """About the first `size` characters."""
        text = io.StringIO()
        for piece in self.pieces():
            text.write(piece)
            if text.tell() >= size:
                break
        return text.getvalue()

    def whole(self) -> bytearray:
        """All of the text as UTF-8, for a parser that needs it at once."""
        content = bytearray()
        for piece in self.pieces():
            content += piece.encode(errors="replace")
            if len(content) > LONGEST_DOCUMENT:
                raise ConfigError(
                    f"{self.path} has more than {LONGEST_DOCUMENT:,} bytes, which is the limit "
                    "for a file of its format"
                )
        return content

    def _mended(self, piece: str, line: int) -> str:
        piece = piece.removeprefix("\ufeff")  # files that were joined have one each
        if not _NOT_UTF8.search(piece):
            return piece
        if not self._has_warned and "\0" not in piece:
            self._has_warned = True
            log.warning(
                "%s: line %d, and any other that is not UTF-8, was read as Windows-1252. For "
                "another code page, save the file as UTF-8 or give a trace's --encoding.",
                self.path,
                line,
            )
        return piece.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def read_text(path: Path) -> str:
    return TextFile(Packed(path)).whole().decode()


def too_long(path: Path, line: int) -> ConfigError:
    return ConfigError(f"{path}, line {line}: longer than the limit of {LONGEST_ROW:,} characters")


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip()


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = (start[offset::2].count(0) > len(start) / 3 for offset in (0, 1))
    return None if even == odd else "utf-16-le" if odd else "utf-16-be"
