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


class Extras(msgspec.Struct, omit_defaults=True, gc=False):
    """The fields that only some pools read. Until then they stay text, so none can do harm."""

    side: msgspec.Raw = msgspec.Raw()
    avoid: msgspec.Raw = msgspec.Raw()
    max_difference: msgspec.Raw = msgspec.Raw()
    max_wait: msgspec.Raw = msgspec.Raw()
    party: msgspec.Raw = msgspec.Raw()


class Query(msgspec.Struct, gc=False):
    query: msgspec.Raw = msgspec.Raw()


class Envelope(msgspec.Struct, gc=False):
    """What Kafka Connect's JSON converter puts around a value."""

    schema: msgspec.Raw
    payload: msgspec.Raw
    id: None = None


# What msgspec raises for bad JSON, bad UTF-8 and runaway nesting.
UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)

decode_message = msgspec.json.Decoder(Message).decode
decode_extras = msgspec.json.Decoder(Extras).decode
decode_query = msgspec.json.Decoder(Query).decode
decode_envelope = msgspec.json.Decoder(Envelope).decode
encode = msgspec.json.Encoder().encode
