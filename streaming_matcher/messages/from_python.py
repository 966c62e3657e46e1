"""A Python mapping as a record, with nothing rounded and no fault mended on the way."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec
import orjson

_ONLY_PLAIN_VALUES = orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_PASSTHROUGH_DATETIME
_NOT_FINITE = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}


def as_record(message: object) -> bytes:
    """Raises TypeError, ValueError or RecursionError for what JSON has no form for."""
    with suppress(TypeError):
        record = orjson.dumps(message, option=_ONLY_PLAIN_VALUES)
        if b"null" not in record:  # which is also how orjson writes a NaN
            return record
    return orjson.dumps(_spelled_out(message), option=orjson.OPT_NON_STR_KEYS)


def _spelled_out(value: Any) -> object:
    """A NaN and half a surrogate pair are written as they are, for the decoder to refuse."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        try:
            return value.encode("utf-16", "surrogatepass").decode("utf-16")
        except UnicodeError:
            return orjson.Fragment(r'"\ud800 is half a pair"')
    if isinstance(value, int):
        return orjson.Fragment(str(int(value)))  # orjson stops at 64 bits
    if isinstance(value, float):
        number = float(value)
        return number if math.isfinite(number) else orjson.Fragment(_NOT_FINITE[str(number)])
    if isinstance(value, Mapping):
        return {str(k) if type(k) is int else k: _spelled_out(v) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_spelled_out(each) for each in value]
    # NumPy's numbers and arrays; then dates, UUIDs and the like.
    return _spelled_out(value.tolist() if hasattr(value, "tolist") else msgspec.to_builtins(value))
