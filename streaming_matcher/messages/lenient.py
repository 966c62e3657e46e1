"""What Python and Spark write as JSON, though it is not: NaN, Infinity, and half a surrogate pair.

No strict parser gets past those, so they are first written over with something of the same length.
"""

import math
import re
from contextlib import suppress
from typing import Any

import msgspec
import orjson

from streaming_matcher.messages.codec import UNREADABLE

_SUSPECT = re.compile(r"NaN|Infinity|\\u[dD]")
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|(?<![\w.-])NaN\b|(?<![\w.])Infinity\b')
_HALF_A_PAIR = re.compile(
    r"(?:\\ud[89ab]..\\ud[c-f]..|\\(?!ud[89a-f]).|[^\\])*+\\ud", re.IGNORECASE
)
_STAND_INS = {"NaN": "0E0", "Infinity": "9E999999"}
_NAN = "0E-999999"  # a spelling that no writer uses

_decode = msgspec.json.Decoder(float_hook=lambda n: math.nan if n == _NAN else float(n)).decode


def has_half_a_pair(text: str) -> bool:
    return "\\" in text and _HALF_A_PAIR.match(text) is not None


def masked(text: str, stand_ins: dict[str, str] = _STAND_INS) -> str:
    """With a number for NaN and for Infinity, and an empty string for one that is no Unicode."""

    def stand_in(found: re.Match[str]) -> str:
        token = found[0]
        is_broken = token.endswith('"') and has_half_a_pair(token)
        return '""'.ljust(len(token)) if is_broken else stand_ins.get(token, token)

    return _TOKEN.sub(stand_in, text) if _SUSPECT.search(text) else text


def loads(content: str | bytes | bytearray) -> Any:
    """Integers keep all of their digits, which orjson would round. Raises ValueError."""
    with suppress(*UNREADABLE):
        return msgspec.json.decode(content)
    text = content if isinstance(content, str) else content.decode(errors="replace")
    try:
        return _decode(masked(text, _STAND_INS | {"NaN": _NAN}))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        orjson.loads(masked(text, {"NaN": "0.0", "Infinity": "0.000000"}))  # it names the line
        raise ValueError(str(error)) from None
