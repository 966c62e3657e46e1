import csv
import json

import pyarrow
import pyarrow.parquet
import pytest

from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from tests.support.spaces import SPACES


@pytest.fixture
def read(tmp_path):
    """A trace's records, with its fault in place of each bad row."""

    def read(content, kind="line", pools=("p",), **options):
        path = tmp_path / "trace"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        rows = read_trace(path, dict.fromkeys(pools, SPACES[kind][0]), TraceOptions(**options))
        return [
            row.fault or ("bad" if row.is_bad else json.loads(row.record(row.timestamp)))
            for row in rows
        ]

    return read


@pytest.fixture(params=["csv", "json", "parquet"])
def save(request, tmp_path):
    """Writes the file that `read(None)` reads."""

    def save(*rows):
        path, names = tmp_path / "trace", list({name: None for row in rows for name in row})
        columns = {name: [row.get(name) for row in rows] for name in names}
        if request.param == "parquet":
            pyarrow.parquet.write_table(pyarrow.table(columns), path)
        elif request.param == "json":
            path.write_text("\n".join(json.dumps(dict.fromkeys(names) | row) for row in rows))
        else:
            with path.open("w", newline="") as file:
                csv.writer(file).writerows([names, *zip(*columns.values(), strict=True)])
        return path

    return save
