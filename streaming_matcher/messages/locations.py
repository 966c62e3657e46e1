"""A request's location as it is kept for its outcome."""

from typing import Any

import msgspec

from streaming_matcher.messages.codec import encode


def packed(location: object) -> object:
    """An object stays text. It may have keys that no space reads, which parsing would swell."""
    return msgspec.Raw(encode(location)) if type(location) is dict else location


def unpacked(location: object) -> Any:
    return msgspec.json.decode(location) if isinstance(location, msgspec.Raw) else location
