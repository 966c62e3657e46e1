"""What Python and Spark write as JSON, though it is not: NaN, Infinity, and half a surrogate pair.

No strict parser gets past those. So each is disguised as something that is valid both inside a
string and outside one, which takes no look at single tokens, and is put back afterwards.
"""

import msgspec

from streaming_matcher.messages.codec import UNREADABLE, decode_object, encode

# Spellings that no writer uses.
_DISGUISES = {"NaN": "0E-999999", "Infinity": "9E999999", r"\ud": r"\b\f\bd", r"\uD": r"\b\f\bD"}


def lenient_fields(text: str, *names: str) -> dict[str, str] | None:
    """The JSON of these fields, where an object has them. None if it is no object."""
    fields = _disguised_fields(text)
    if fields is None:
        return None
    return {name: _revealed(bytes(fields[name])) for name in names if name in fields}


def without_nan_fields(text: str, as_text: tuple[str, ...] = ()) -> str | None:
    """An object without those of its fields that are NaN. None if it is no object.

    Those named in `as_text` become a string of their JSON, if they are objects with a NaN inside.
    """
    fields, nan = _disguised_fields(text), _DISGUISES["NaN"].encode()
    if fields is None:
        return None
    for name in fields.keys() & as_text:
        if (json := bytes(fields[name])).startswith(b"{") and nan in json:
            fields[name] = msgspec.Raw(encode(_revealed(json)))
    return _revealed(encode({name: each for name, each in fields.items() if bytes(each) != nan}))


def _disguised_fields(text: str) -> dict[str, msgspec.Raw] | None:
    for word, disguise in _DISGUISES.items():
        text = text.replace(word, disguise)
    try:
        return decode_object(text)
    except UNREADABLE:
        return None


def _revealed(json: bytes) -> str:
    text = json.decode()
    for word, disguise in _DISGUISES.items():
        text = text.replace(disguise, word)
    return text
