"""Reads record batches in aiokafka's place, whatever a client has put into them.

aiokafka unpacks a compressed batch whole, though a megabyte can hide gigabytes. It also raises on
a header whose key is not UTF-8, and then never gets past that batch.
"""

import gzip
import io
import struct
import sys
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import lz4.frame
from aiokafka.codec import snappy_decode
from aiokafka.record.default_records import DefaultRecordBatch
from aiokafka.record.memory_records import MemoryRecords

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_START = struct.Struct(">qi")  # first offset, and the length of the rest
_HEADER_BYTES = 61
_CODEC_AT, _CODEC_BITS = 22, 0x07
_COUNT_AT = 57
_LOG_APPEND_TIME = 1

_MOST_AT_ONCE = 2 * 2**20  # a batch that unpacks to more is read record by record, and cut to:
_MOST_VALUE_BYTES = 2_000_001
_MOST_OTHER_BYTES = 16_384  # of a key, and of a header's key or value
_MOST_HEADERS = 100

_OPENERS: dict[int, Any] = {
    1: gzip.open,
    2: lambda packed: io.BytesIO(snappy_decode(packed.read())),  # which grows 22 times at the most
    3: lz4.frame.open,
    4: zstd.open,
}


class Batches:
    """The batches of one fetch. It stands in for aiokafka's `MemoryRecords`."""

    def __init__(self, buffer: bytes) -> None:
        self._batches = MemoryRecords(buffer)
        self._rest = memoryview(buffer)
        self.has_next = self._batches.has_next
        self.size_in_bytes = self._batches.size_in_bytes
        self.unpacked_bytes = 0

    def next_batch(self) -> Any:
        size = _START.size + _START.unpack_from(self._rest)[1]
        raw, self._rest = self._rest[:size], self._rest[size:]
        batch = self._batches.next_batch()
        is_ours = isinstance(batch, DefaultRecordBatch) and not batch.is_control_batch
        return _Batch(self, batch, raw) if is_ours else batch


class PlainRecord(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes | None]]


class _Batch:
    def __init__(self, fetch: Batches, batch: Any, raw: memoryview) -> None:
        self._fetch = fetch
        self._batch = batch
        self._raw = raw
        # Copied, as a restore reads these from very many small batches.
        self.validate_crc, self.is_control_batch = batch.validate_crc, False
        self.producer_id, self.is_transactional = batch.producer_id, batch.is_transactional
        self.next_offset = batch.next_offset

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        batch = self._batch
        if self._raw[_CODEC_AT] & _CODEC_BITS:
            body = self._body().read(_MOST_AT_ONCE + 1)
            if len(body) > _MOST_AT_ONCE:
                return self._one_by_one()
            self._fetch.unpacked_bytes += len(body)
            header = bytearray(self._raw[:_HEADER_BYTES])
            header[_CODEC_AT] &= ~_CODEC_BITS
            batch = DefaultRecordBatch(bytes(header) + body)
        try:
            return iter(list(batch))
        except UnicodeDecodeError:
            return self._one_by_one()

    def _body(self) -> IO[bytes]:
        stored = io.BytesIO(self._raw[_HEADER_BYTES:])
        codec = self._raw[_CODEC_AT] & _CODEC_BITS
        return _OPENERS[codec](stored) if codec else stored

    def _one_by_one(self) -> Iterator[PlainRecord]:
        batch, body = self._batch, self._body()
        for _ in range(int.from_bytes(self._raw[_COUNT_AT:_HEADER_BYTES])):
            size = _number(body)
            end = body.tell() + size
            body.read(1)  # attributes, of which there are none so far
            timestamp = batch.first_timestamp + _number(body)
            if batch.timestamp_type == _LOG_APPEND_TIME:
                timestamp = batch.max_timestamp
            offset = batch.base_offset + _number(body)
            key, value = _field(body, _MOST_OTHER_BYTES), _field(body, _MOST_VALUE_BYTES)
            headers = [_header(body) for _ in range(min(_number(body), _MOST_HEADERS))]
            if body.tell() < end:
                body.seek(end)
            self._fetch.unpacked_bytes += size
            yield PlainRecord(offset, timestamp, key, value, headers)


def _header(body: IO[bytes]) -> tuple[str, bytes | None]:
    name = _field(body, _MOST_OTHER_BYTES) or b""
    return name.decode(errors="replace"), _field(body, _MOST_OTHER_BYTES)


def _field(body: IO[bytes], most: int) -> bytes | None:
    size = _number(body)
    if size < 0:
        return None
    start = body.read(min(size, most))
    if size > most:
        body.seek(size - most, io.SEEK_CUR)  # which unpacks a little at a time
    return start


def _number(body: IO[bytes]) -> int:
    """Seven bits a byte, the lowest first, with the sign in the very lowest."""
    number = shift = 0
    while (byte := body.read(1)[0]) & 0x80:
        number |= (byte & 0x7F) << shift
        shift += 7
    number |= byte << shift
    return (number >> 1) ^ -(number & 1)
