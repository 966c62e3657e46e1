"""What Kafka's serialisers put around a request's JSON, and the formats that are not JSON."""

import re

import msgspec

from streaming_matcher.messages.codec import UNREADABLE, decode_envelope

# Schema Registry's frame is a zero and the schema's id. UTF-16 can start with a zero too.
_FRAME = re.compile(rb"\x00[^{]...", re.DOTALL)
_OBJECT = re.compile(rb"\s*\{")
_AVRO = (b"Obj\x01", b"\xc3\x01")  # a container file, and a single object
_UTF_16 = (b"\xff\xfe", b"\xfe\xff", b"\x00{", b"{\x00")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")


def without_frame(value: bytes) -> bytes:
    """The JSON after Schema Registry's five bytes. Any other value comes back as it is."""
    return value[5:] if _FRAME.match(value) and _OBJECT.match(value, 5) else value


def connect_payload(value: bytes) -> bytes | None:
    """What is inside Connect's envelope, if this is one."""
    try:
        payload = bytes(decode_envelope(value).payload)
        if payload.startswith(b'"'):  # a connector that takes the request for plain text
            return msgspec.json.decode(payload, type=str).encode()
    except UNREADABLE:
        return None
    return payload


def other_format(value: bytes) -> str | None:
    """What a value that is not JSON seems to be instead."""
    if _FRAME.match(value):
        schema = int.from_bytes(value[1:5])
        return f"Avro or Protobuf in Schema Registry's framing (schema id {schema})"
    if value.startswith(_AVRO):
        return "Avro"
    if value.startswith(_UTF_16):
        return "UTF-16"
    # Protobuf's first field often starts with the byte of a line break, and then its length.
    if not value.startswith(b"{") and _CONTROL.search(value, 0, 200):
        return "binary, such as Avro or Protobuf"
    return None
