"""JSON values one at a time: a line each, spread over lines, run together, or in an array."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec
import orjson

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.limits import LONGEST_ROW
from streaming_matcher.files.text import TextFile, too_long
from streaming_matcher.messages.codec import UNREADABLE

_BLANK = re.compile(r"[\s\x1e]*")  # jq --seq starts each value with \x1e
_BLANK_OR_COMMA = re.compile(r"[\s\x1e,]*")
_ARRAY_OF_OBJECTS = re.compile(r"\[\s*(\{|\]|\Z)")
_COMMENTS = re.compile(r"\A(?:[\s\x1e]+|(?://|#).*)*+")
_FIRST_LOOK = 1 << 10
_FAULT_AT = re.compile(r"\(byte (\d+)\)")
_LONGEST_TOKEN = 12  # of those that are a fault until they are whole, such as a surrogate pair
_STRING_OR_WORD = re.compile(r'"(?:[^"\\]++|\\.)*+"?|(?<![\w.])(?:(?<!-)NaN|Infinity)\b')
_ESCAPE = re.compile(r"\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f][\da-f]{2})|\\.", re.IGNORECASE)
_AS_NUMBERS = {"NaN": "0E-999999", "Infinity": "9E999999"}
_decode_with_nan = msgspec.json.Decoder(
    float_hook=lambda text: math.nan if text == _AS_NUMBERS["NaN"] else float(text)
).decode
_check = msgspec.json.Decoder(msgspec.Raw).decode


def after_comments(start: str) -> str:
    return _COMMENTS.sub("", start, count=1)


def loads(content: str | bytearray) -> Any:
    """Parses JSON, with the NaN and Infinity that Python and Spark write. Raises ValueError."""
    with suppress(*UNREADABLE):
        return msgspec.json.decode(content)
    text = content if isinstance(content, str) else content.decode()
    text = _ESCAPE.sub(lambda found: r"\ufffd" if found[1] else found[0], text)  # half a pair
    try:
        return _decode_with_nan(_STRING_OR_WORD.sub(lambda f: _AS_NUMBERS.get(f[0], f[0]), text))
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except msgspec.DecodeError:
        orjson.loads(_plain(text))  # only for its message, which names the line
        raise


def json_values(file: TextFile) -> Iterator[tuple[int, str]]:
    """Each value's first line and text. What is no JSON comes out a line at a time."""
    stream = _Stream(file)
    is_first = True
    while True:
        yield from stream.whole_lines()
        if not stream.skip(_BLANK_OR_COMMA):
            return
        line = stream.line
        if stream.starts_array(is_first):
            yield from _items(stream, file)
        elif stream.peek() == "{" and (value := stream.value()) is not None:
            # After a tab comes the record's value, and this was its key.
            is_key = stream.peek(2) == "\t{"
            yield line, value + "\t" + stream.rest_of_line() if is_key else value
        elif not (text := stream.rest_of_record()).startswith(("//", "#")):
            yield line, text
        else:
            continue  # an array may still follow a comment
        is_first = False


def _items(stream: "_Stream", file: TextFile) -> Iterator[tuple[int, str]]:
    stream.take(1)
    while stream.skip(_BLANK_OR_COMMA) and stream.peek() != "]":
        line = stream.line
        if (value := stream.value()) is None:
            break
        yield line, value
    if stream.peek() != "]":
        fault = "what starts here is not JSON" if stream.peek() else "it has no closing bracket"
        raise ConfigError(
            f"{file.path} starts a JSON array but is not one; line {stream.line}: {fault}"
        )
    stream.take(1)


class _Stream:
    """Holds only the text between the last value and the end of the next."""

    def __init__(self, file: TextFile) -> None:
        self.line = 1
        self._file = file
        self._pieces = file.pieces()
        self._text = ""
        self._at = 0

    def whole_lines(self) -> Iterator[tuple[int, str]]:
        """The quick way through JSON Lines, until a line is anything but one object."""
        if not _BLANK.fullmatch(self._text, self._at):
            return
        self.take(len(self._text) - self._at)
        for piece in self._pieces:
            if piece[:1] != "{" or piece[-2:] != "}\n" or not _is_json(piece):
                self._text, self._at = piece, 0
                return
            yield self.line, piece[:-1]
            self.line += 1

    def peek(self, size: int = 1) -> str:
        return self._text[self._at : self._at + size]

    def take(self, size: int) -> str:
        text = self._text[self._at : self._at + size]
        self._at += size
        self.line += text.count("\n")
        return text

    def skip(self, blank: re.Pattern[str]) -> bool:
        """False at the end of the file."""
        skipped = 0
        while found := blank.match(self._text, self._at):
            text = self.take(found.end() - self._at)
            if (skipped := len(text) + (0 if "\n" in text else skipped)) > LONGEST_ROW:
                raise too_long(self._file.path, self.line)
            if self.peek() or not self._read_more():
                break
        return bool(self.peek())

    def starts_array(self, is_first: bool) -> bool:
        """A line such as `[1, 2]` among JSON Lines is a bad row, and no array of rows."""
        if self.peek() != "[":
            return False
        line = self._text[self._at : self._text.find("\n", self._at) + 1 or None]
        if line.rstrip() == "[":
            if _BLANK.fullmatch(self._text, self._at + 1):
                self._read_more(_FIRST_LOOK)
            return is_first or bool(_ARRAY_OF_OBJECTS.match(self._text, self._at))
        if is_first and _ARRAY_OF_OBJECTS.match(line):
            return True
        if _ARRAY_OF_OBJECTS.match(line):
            return _is_json(line) or not line.endswith("\n")
        return is_first and '{"' in line and not line.rstrip().endswith("}")

    def value(self) -> str | None:
        """None, with nothing taken, if no valid value starts here."""
        size = _FIRST_LOOK
        while True:
            window = self.peek(size)
            end, is_valid = _extent(window)
            # More text can mend only a fault that the end of the window caused, or go on a number.
            is_cut = end == len(window) and window[-1:] not in '}]"'
            if is_cut if is_valid else end > len(window) - _LONGEST_TOKEN:
                size *= 2
                if self._at + len(window) < len(self._text) or self._read_more(len(window)):
                    continue
            return self.take(end) if is_valid else None

    def rest_of_line(self) -> str:
        while (end := self._text.find("\n", self._at)) < 0:
            if not self._read_more():
                end = len(self._text)
                break
        return self.take(end - self._at).strip()

    def rest_of_record(self) -> str:
        """The line, and the rest of a value that opens at its end, after a record's key."""
        text = self.rest_of_line()
        if text.endswith("\t{") and self._text[self._at - 1] == "{":
            self._at -= 1
            return text[:-1] + (self.value() or self.take(1))
        return text

    def _read_more(self, size: int = 1) -> bool:
        pieces = [self._text[self._at :]]
        if len(pieces[0]) > LONGEST_ROW:
            raise too_long(self._file.path, self.line)
        size = min(size, LONGEST_ROW + 1 - len(pieces[0]))
        for piece in self._pieces:
            pieces.append(piece)
            if (size := size - len(piece)) <= 0:
                break
        if len(pieces) > 1:
            self._text, self._at = "".join(pieces), 0
        return len(pieces) > 1


def _extent(text: str) -> tuple[int, bool]:
    """Where the first value ends, or else where its fault is. And whether it is valid."""
    end = len(text)
    try:
        _check(_plain(text).encode("ascii", "replace"))  # so that a byte is a character
    except msgspec.DecodeError as error:
        fault = _FAULT_AT.search(str(error))
        end = int(fault[1]) - 1 if fault else end
        if "trailing characters" not in str(error):
            return end, False
    except RecursionError:
        return -_LONGEST_TOKEN, False
    return len(text[:end].rstrip()), True


def _plain(text: str) -> str:
    """Text of the same length without NaN, Infinity or surrogates, which spoil only a row."""
    text = text.replace("NaN", "0.0").replace("Infinity", "0.000000")
    return text.replace(r"\ud", r"\u0").replace(r"\uD", r"\u0")


def _is_json(text: str) -> bool:
    try:
        _check(text)
    except UNREADABLE:
        return False
    return True
