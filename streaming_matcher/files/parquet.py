"""Parquet, from one file or from a folder of parts as Spark writes it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from streaming_matcher.errors import ConfigError, quoted, require_extra
from streaming_matcher.files.limits import LONGEST_ROW
from streaming_matcher.files.unpacking import Packed

_MOST_BATCH_ROWS = 4096
_BATCH_BYTES = 1 << 24
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


def is_parquet(file: Packed) -> bool:
    return file.start(5) in (b"PAR1\x15", b"PAR1")


def parquet_parts(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if not any(name.startswith(("_", ".")) for name in path.relative_to(folder).parts)
        and path.is_file()
        and is_parquet(Packed(path))
    )


def folder_columns(part: Path, folder: Path) -> dict[str, str]:
    """A partitioned table keeps some columns in its folders' names, as in `pool=blitz/`."""
    pairs = (name.partition("=") for name in part.relative_to(folder).parts[:-1])
    return {key: unquote(value) for key, _, value in pairs if value and value != _HIVE_NULL}


def parquet_records(
    file: Packed, choose: Callable[[list[str]], list[str]] = list
) -> Iterator[dict[str, Any]]:
    """Rows with only the columns that `choose` picks. A time comes as Unix seconds."""
    require_extra("parquet")
    # Arrow's own allocator reserves a gigabyte of addresses, which a cap on memory counts.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    from pyarrow import parquet

    with file.open() as stream, _explained(file.path):
        # Spark's kind of time overflows as nanoseconds after the year 2262.
        reader = parquet.ParquetFile(
            stream, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us"
        )
        columns = choose(reader.schema_arrow.names)
        for index in range(reader.num_row_groups):
            size = _batch_rows(reader.metadata.row_group(index), file.path)
            for batch in reader.iter_batches(size, [index], columns, use_threads=False):
                values = [_values(column) for column in batch.columns]
                for row in zip(*values, strict=True):
                    yield dict(zip(batch.schema.names, row, strict=True))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (ConfigError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise ConfigError(f"{path} is a damaged Parquet file: {quoted(str(error), 200)}") from None


def _batch_rows(group: Any, path: Path) -> int:
    row_bytes = group.total_byte_size // max(1, group.num_rows) + 1
    if row_bytes > LONGEST_ROW:
        raise ConfigError(f"{path} has rows longer than the limit of {LONGEST_ROW:,} bytes")
    return int(max(1, min(_MOST_BATCH_ROWS, _BATCH_BYTES // max(1, row_bytes))))


def _values(column: Any) -> list[Any]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type) or pyarrow.types.is_duration(column.type):
        per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[column.type.unit]
        ticks = column.view(pyarrow.int64()).to_pylist()
        return [None if tick is None else tick / per_second for tick in ticks]
    values: list[Any] = column.to_pylist(maps_as_pydicts="lossy")
    return values
