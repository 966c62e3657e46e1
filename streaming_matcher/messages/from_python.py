"""A Python mapping as a record, with nothing rounded and no fault mended on the way."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec
import orjson

_ONLY_PLAIN_VALUES = (
    orjson.OPT_PASSTHROUGH_DATACLASS
    | orjson.OPT_PASSTHROUGH_DATETIME
    | orjson.OPT_PASSTHROUGH_SUBCLASS
)
_NOT_FINITE = {"nan": b"NaN", "inf": b"Infinity", "-inf": b"-Infinity"}


def as_record(message: object) -> bytes:
    """Raises TypeError, ValueError or RecursionError for what JSON has no form for."""
    with suppress(TypeError):
        record = orjson.dumps(message, option=_ONLY_PLAIN_VALUES)
        if b"null" not in record:  # which is also how orjson writes a NaN
            return record
    return _spelled_out(message)


def naming_part(message: object) -> bytes:
    """A record of only what says whose message it is, for one that `as_record` has refused."""
    if not isinstance(message, Mapping):
        return b""
    names = {name: message.get(name) for name in ("id", "pool", "player")}
    with suppress(ValueError):  # an integer of thousands of digits
        return as_record({n: each for n, each in names.items() if isinstance(each, str | int)})
    return b""


def _spelled_out(value: Any) -> bytes:
    """A NaN and half a surrogate pair are written as such, for the decoder to refuse."""
    if isinstance(value, str):
        try:
            return orjson.dumps(value.encode("utf-16", "surrogatepass").decode("utf-16"))
        except UnicodeError:
            return rb'"\ud800 is half a pair"'
    if value is None or isinstance(value, bool):
        return orjson.dumps(value)
    if isinstance(value, int):
        return b"%d" % value  # orjson stops at 64 bits
    if isinstance(value, float):
        number = float(value)
        return repr(number).encode() if math.isfinite(number) else _NOT_FINITE[repr(number)]
    if isinstance(value, Mapping):
        fields = [_key(key) + b":" + _spelled_out(each) for key, each in value.items()]
        return b"{%b}" % b",".join(fields)
    if isinstance(value, list | tuple | set | frozenset):
        return b"[%b]" % b",".join(map(_spelled_out, value))
    # NumPy's numbers and arrays; then dates, UUIDs and the like.
    return _spelled_out(value.tolist() if hasattr(value, "tolist") else msgspec.to_builtins(value))


def _key(key: object) -> bytes:
    if isinstance(key, str):
        return _spelled_out(key)
    if key is None or isinstance(key, int | float):
        return b'"%b"' % _spelled_out(key)
    if hasattr(key, "tolist"):
        return _key(key.tolist())
    raise TypeError(f"keys must be str, int, float, bool or None, not {type(key).__name__}")
