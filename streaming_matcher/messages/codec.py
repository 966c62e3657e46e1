"""The JSON shape of a record on the requests topic, and of an event as bytes."""

from typing import Any

import msgspec


class Message(msgspec.Struct, gc=False):
    """Types are checked afterwards, so that a rejection can still name the request."""

    id: Any = None
    pool: Any = None
    location: Any = None
    timestamp: Any = None
    player: Any = None
    type: Any = None
    data: msgspec.Raw = msgspec.Raw()  # never parsed into floats, so it comes back digit for digit


class Kind(msgspec.Struct, gc=False):
    """Tells a cancel from a request, at a fraction of the cost of a whole message."""

    type: Any = None


# What msgspec raises for bad JSON, bad UTF-8 and runaway nesting.
UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)

decode_message = msgspec.json.Decoder(Message).decode
decode_kind = msgspec.json.Decoder(Kind).decode
encode = msgspec.json.Encoder().encode
