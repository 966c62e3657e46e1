"""Failures that the command line shows as one message, without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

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
    """A user's value, made short and printable for a message."""
    text = repr(value[: limit + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= limit else text[: limit - 3] + "..."
