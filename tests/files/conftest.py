import json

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
