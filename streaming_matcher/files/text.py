"""The one place where a user's file becomes text."""

import codecs
import gzip
import logging
import re
import sys
import unicodedata
import zlib
from pathlib import Path

from streaming_matcher.errors import ConfigError

log = logging.getLogger(__name__)

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_FENCE = re.compile(r"\A\s*?```\w*$|^```\s*\Z", re.MULTILINE)


def read_bytes(path: Path) -> bytes:
    """The file, or standard input for `-`, unpacked if it is gzip."""
    try:
        content = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ConfigError(f"{path} is a damaged gzip file: {error}") from None
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode_text(read_bytes(path), path, encoding)


def decode_text(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with Unix line ends and no byte-order mark. Line numbers are kept."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise ConfigError(f"{path} is a workbook, an archive or Parquet; save it as CSV")
    encoding = encoding or _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _utf8_or_windows(content, path)
    except LookupError:
        raise ConfigError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ConfigError(f"{path} is not {encoding} text: {error}") from None
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return _CODE_FENCE.sub("", text) if "```" in text else text


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip()


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 3:
            return encoding
    return None


def _utf8_or_windows(content: bytes, path: Path) -> str:
    try:
        return content.decode()
    except UnicodeError:
        pass
    lines, guessed = [], []
    for number, line in enumerate(content.splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeError:
            lines.append(line.decode("cp1252", errors="replace"))
            guessed.append(number)
    log.warning(
        "%s: %d line(s), first line %d, are not UTF-8 and were read as Windows-1252. For another "
        "code page, save the file as UTF-8 or give a trace's --encoding.",
        path,
        len(guessed),
        guessed[0],
    )
    return "".join(lines)
