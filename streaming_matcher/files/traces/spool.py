"""A trace's rows in time order, kept compressed in a temporary file so that any number fit."""

import heapq
import math
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from operator import attrgetter

import cramjam
import msgspec

from streaming_matcher.errors import MatcherError
from streaming_matcher.files.traces.rows import Row

_SORTED_AT_ONCE = 8_000_000  # bytes
_BLOCK = 100_000
_MOST_RUNS = 128  # each holds a block in memory while they are merged
_KEPT_IN_MEMORY = 4_000_000

_time = attrgetter("timestamp")
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(list[Row]).decode

_Run = tuple[int, int]  # where its blocks start and end in the file


class Spool:
    """A merge sort. Rows that come in order make one run, and equal times keep their order."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._file = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._end = 0
        self._runs: list[_Run] = []
        latest = math.inf
        for batch in _batches(rows, _SORTED_AT_ONCE):
            batch.sort(key=_time)
            start, end = self._write(batch)
            if batch[0].timestamp >= latest:
                start = self._runs.pop()[0]
            self._runs.append((start, end))
            latest = batch[-1].timestamp
        while len(runs := self._runs) > _MOST_RUNS:
            groups = (runs[at : at + _MOST_RUNS] for at in range(0, len(runs), _MOST_RUNS))
            self._runs = [self._write(self._merged(group)) for group in groups]

    def __iter__(self) -> Iterator[Row]:
        return self._merged(self._runs)

    def _merged(self, runs: list[_Run]) -> Iterator[Row]:
        return iter(heapq.merge(*(self._read(*run) for run in runs), key=_time))

    def _write(self, rows: Iterable[Row]) -> _Run:
        start = self._end
        for block in _batches(rows, _BLOCK):
            packed = bytes(cramjam.zstd.compress(_encode(block), level=1))
            try:
                self._file.seek(self._end)
                self._end += self._file.write(len(packed).to_bytes(4) + packed)
                self._file.flush()
            except OSError as error:
                raise MatcherError(
                    f"cannot keep the trace's rows in a temporary file: {error.strerror}. "
                    "Set TMPDIR to a folder with room."
                ) from None
        return start, self._end

    def _read(self, position: int, end: int) -> Iterator[Row]:
        while position < end:
            self._file.seek(position)
            packed = self._file.read(int.from_bytes(self._file.read(4)))
            position += 4 + len(packed)
            yield from _decode(bytes(cramjam.zstd.decompress(packed)))


def _batches(rows: Iterable[Row], most: int) -> Iterator[list[Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        if (size := size + len(row.value) + 100) >= most:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
