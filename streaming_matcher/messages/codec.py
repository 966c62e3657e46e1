"""The JSON shape of a record on the requests topic, and of an event as bytes."""

from typing import Any

import msgspec


class Fields(msgspec.Struct, gc=False):
    """Types are checked afterwards, so that a rejection can still name the request."""

    id: Any = None
    pool: Any = None
    location: Any = None
    timestamp: Any = None
    player: Any = None
    type: Any = None
    data: msgspec.Raw = msgspec.Raw()  # never parsed into floats, so it comes back digit for digit


class Query(msgspec.Struct, gc=False):
    query: msgspec.Raw = msgspec.Raw()


class Envelope(msgspec.Struct, gc=False):
    """What Kafka Connect's JSON converter puts around a value."""

    schema: msgspec.Raw
    payload: msgspec.Raw
    id: None = None


# What msgspec raises for bad JSON, bad UTF-8 and runaway nesting.
UNREADABLE = (msgspec.DecodeError, UnicodeError, RecursionError)

decode_fields = msgspec.json.Decoder(Fields).decode
decode_query = msgspec.json.Decoder(Query).decode
decode_envelope = msgspec.json.Decoder(Envelope).decode
encode = msgspec.json.Encoder().encode
