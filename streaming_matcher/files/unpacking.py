"""A user's file as bytes: unpacked, and readable any number of times, even from a pipe."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from streaming_matcher.errors import ConfigError, quoted

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_BLOCK = 1 << 16
_MOST_LAYERS = 3
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile)

_EXPORT = "export its rows as CSV, JSON Lines or Parquet"
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    rb"Obj\x01": f"an Avro file; {_EXPORT}",
    rb"ORC[\0-\x1f].*\0": f"an ORC file; {_EXPORT}",
    rb"ARROW1\0|FEA1\0": f"an Arrow or Feather file; {_EXPORT}",
    rb"SQLite format 3\0|PGDMP\x01|PGCOPY\n\xff|.{8}DUCK.\0": f"a database's own file; {_EXPORT}",
    rb"(RDX\d\n)?X\n\0\0\0": f"R's own format; {_EXPORT}",
    rb"\x80[\x04\x05]\x95": f"a Python pickle; {_EXPORT}",
    rb".{257}ustar[\0 ][0 ][0\0]": "a tar archive; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY": (
        "packed with 7-Zip, RAR, LZ4 or Snappy; unpack it first"
    ),
}


class Packed:
    """A file, or standard input for `-`. Its packing is known by its content, not its name."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._pipe: IO[bytes] | None = None
        try:
            self._file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else path.open("rb")
            if str(path) == "-" or not self._file.seekable():
                self._pipe, self._file = self._file, tempfile.TemporaryFile()  # noqa: SIM115
        except OSError as error:
            raise ConfigError(f"cannot read {path}: {error.strerror}") from None
        weakref.finalize(self, self._file.close)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Each stream has a position of its own."""
        packing = ""
        try:
            with ExitStack() as layers:
                stream: IO[bytes] = io.BufferedReader(_Cursor(self._file, self._pipe), _BLOCK)
                for _ in range(_MOST_LAYERS + 1):
                    start = stream.read(512)
                    stream.seek(0)
                    if not (found := _packing(start)):
                        self._refuse_other_formats(start)
                        yield stream
                        return
                    packing, unpack = found
                    stream = layers.enter_context(unpack(stream))
                raise _Unusable("is packed too many times over; unpack it first")
        except _Unusable as error:
            raise ConfigError(f"{self.path} {error}") from None
        except _DAMAGE as error:
            if packing and not getattr(error, "errno", None):
                raise ConfigError(f"{self.path} is a damaged {packing} file: {error}") from None
            cause = getattr(error, "strerror", None) or error
            raise ConfigError(f"cannot read {self.path}: {cause}") from None

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    @staticmethod
    def _refuse_other_formats(start: bytes) -> None:
        for signature, what in _REFUSED.items():
            if re.match(signature, start, re.DOTALL):
                raise _Unusable(f"is {what}")


class _Unusable(Exception):
    """The rest of a sentence that begins with the file's name."""


def _only_member(stream: IO[bytes]) -> IO[bytes]:
    try:
        archive = zipfile.ZipFile(stream)
        names = [name for name in archive.namelist() if not _is_clutter(name)]
        if {"[Content_Types].xml", "content.xml", "Index/Document.iwa"}.intersection(names):
            raise _Unusable("is a workbook; save it as CSV")
        if len(names) != 1:
            listed = ", ".join(map(quoted, names[:3])) or "none"
            raise _Unusable(f"is a zip of {len(names)} files ({listed}); unpack the one to read")
        return archive.open(names[0])
    except (RuntimeError, ValueError) as error:  # encrypted, or packed by an unknown method
        cause = "it has a password" if "password" in str(error) else error
        raise _Unusable(f"is a zip that cannot be opened ({cause}); unpack it first") from None


def _is_clutter(name: str) -> bool:
    hidden = PurePosixPath(name).name.startswith((".", "_SUCCESS"))
    return hidden or name.endswith("/") or name.startswith("__MACOSX/")


_PACKINGS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\0": ("xz", lzma.open),
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": ("zstd", zstd.open),
    rb"PK(\x03\x04|\x05\x06)": ("zip", _only_member),
}


def _packing(start: bytes) -> tuple[str, Callable[[IO[bytes]], Any]] | None:
    return next((found for magic, found in _PACKINGS.items() if re.match(magic, start)), None)


class _Cursor(io.RawIOBase):
    """A position in a shared file. With a pipe, the file is its copy, made as far as needed."""

    def __init__(self, file: IO[bytes], pipe: IO[bytes] | None) -> None:
        self._file = file
        self._pipe = pipe
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._copy_past(self._position)
        self._file.seek(self._position)
        content = self._file.read(len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._copy_past(sys.maxsize)
            offset += self._file.seek(0, io.SEEK_END)
        elif whence == io.SEEK_CUR:
            offset += self._position
        if offset < 0:
            raise OSError("the file is too short")
        self._position = offset
        return offset

    def _copy_past(self, position: int) -> None:
        while self._pipe and self._file.seek(0, io.SEEK_END) <= position:
            if not self._file.write(self._pipe.read(_BLOCK)):
                return
