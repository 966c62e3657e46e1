"""Failures that the command line shows as one message, without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

import orjson
from msgspec import Raw

INTERRUPTED = 130  # the exit status after a Ctrl-C

_EXTRA_MODULES = {
    "broker": ("filelock", "jgo", "platformdirs"),
    "msk": ("aws_msk_iam_sasl_signer",),
    "optimum": ("matplotlib", "pymatching"),
    "parquet": ("pyarrow",),
}


class MatcherError(Exception):
    """Something outside the program went wrong. Exit status 1."""


class ConfigError(MatcherError, ValueError):
    """The configuration, an option or an input file is wrong. Exit status 2."""


def has_extra(extra: str) -> bool:
    return all(find_spec(module) for module in _EXTRA_MODULES[extra])


def require_extra(extra: str) -> None:
    if not has_extra(extra):
        raise MatcherError(
            f"this needs the extra streaming-matcher[{extra}]. In a clone of the project, run: "
            f'pip install ".[{extra}]"' + ("" if extra == "msk" else ' (or ".[all]")')
        )


@contextmanager
def writing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ConfigError(f"cannot write {path}: {error.strerror}") from None


def quoted(value: object, limit: int = 60) -> str:
    """A name, a setting or text from a file, made short and printable for a message."""
    if not isinstance(value, str | bytes):
        return as_json(value, limit)
    text = repr(value[: limit + 1])
    return text if len(text) <= limit else text[: limit - 3] + "..."


def listed(items: list[str], last_word: str = "and") -> str:
    return f" {last_word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def as_json(value: object, limit: int = 60) -> str:
    """A value of a record, made short and printable, and spelled as its sender would."""
    text = ""
    for piece in _json_pieces(value, limit):
        text += piece
        if len(text) > limit:
            return text[: limit - 3] + "..."
    return text


def _json_pieces(value: object, limit: int) -> Iterator[str]:
    """Yields the text bit by bit, so that no more of a large value is visited than is shown."""
    if value is None or isinstance(value, bool):
        yield orjson.dumps(value).decode()
    elif isinstance(value, str):
        yield '"' + "".join(map(_escaped, value[:limit])) + '"'
    elif isinstance(value, dict):
        yield "{"
        for count, (key, each) in enumerate(value.items()):
            yield (", " if count else "") + as_json(key, limit) + ": "
            yield from _json_pieces(each, limit)
        yield "}"
    elif isinstance(value, list | tuple):
        yield "["
        for count, each in enumerate(value):
            yield ", " if count else ""
            yield from _json_pieces(each, limit)
        yield "]"
    else:
        text = bytes(value).decode(errors="replace") if isinstance(value, Raw) else str(value)
        yield "".join(each if each.isprintable() else _escaped(each) for each in text[: limit + 1])


def _escaped(character: str) -> str:
    """JSON allows more than a log should have, such as marks that turn the text around."""
    if character.isprintable() or character < " ":
        return orjson.dumps(character).decode()[1:-1]
    return "\\u" + character.encode("utf-16-be", "surrogatepass").hex(" ", 2).replace(" ", "\\u")
