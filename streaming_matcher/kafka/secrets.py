"""Secrets in files, which may be replaced while the service runs."""

import codecs
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import SecretStr

from streaming_matcher.errors import ConfigError

log = logging.getLogger(__name__)

Value = TypeVar("Value")

_MOST_BYTES = 2**20


def read_secret(file: Path) -> str:
    """The file's text, less the line ends at its end. No error shows any of it."""
    try:
        with file.open("rb") as stream:
            content = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {file}: {error.strerror}") from None
    if len(content) > _MOST_BYTES:
        raise ConfigError(f"{file} has more than {_MOST_BYTES:,} bytes, so it is no secret's file")
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell writes
    with suppress(UnicodeError):
        if "\0" not in (text := content.decode("utf-16" if is_wide else "utf-8-sig")):
            return text.rstrip("\r\n")
    raise ConfigError(f"{file} is not UTF-8 text; save the secret in that encoding")


def secret_of(value: SecretStr | None, file: Path | None) -> str:
    if value is not None:
        return value.get_secret_value()
    return read_secret(file) if file else ""


class Rotating(Generic[Value]):
    """A value that is made again once one of its files has changed. Call it for the present one."""

    def __init__(self, make: Callable[[], Value], *files: Path | None) -> None:
        self._make = make
        self._files = [file for file in files if file]
        self._versions = self._failed = self._look()
        self._value = make()

    def __call__(self) -> Value:
        if (versions := self._look()) != self._versions:
            changed = [str(file) for file in self._files if versions[file] != self._versions[file]]
            try:
                self._value = self._make()
            except ConfigError as error:  # such as a new certificate whose key is still to come
                if versions != self._failed:
                    log.warning("keeping the former credentials: %s", error)
                self._failed = versions
            else:
                self._versions = versions
                log.info("new connections use the changed %s", " and ".join(changed))
        return self._value

    def _look(self) -> dict[Path, object]:
        versions: dict[Path, object] = dict.fromkeys(self._files)
        for file in self._files:
            with suppress(OSError):
                if file.is_file():  # a pipe can be read only once
                    found = file.stat()
                    versions[file] = found.st_ino, found.st_size, found.st_ctime_ns
        return versions
