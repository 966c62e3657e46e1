"""Limits, and memory that does not follow the file. load_tests/sizes.py has the full sizes."""

import gzip
import tracemalloc
from random import Random

import pytest

from streaming_matcher.errors import ConfigError, MatcherError
from streaming_matcher.files.distances.reading import read_distances
from streaming_matcher.files.limits import LONGEST_CELL, LONGEST_ROW
from streaming_matcher.files.traces import spool
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import Row, TraceOptions
from streaming_matcher.spaces import metric
from tests.support.sampling import sampled


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("start", "filling"),
    [
        ("", "a"),
        ("timestamp,location\n1,", ","),
        ('{"id": "', "a"),
        ('[{"id": "', "a"),
        ("[", " "),
        ("CreateTime:1\t", "a"),
    ],
)
def test_an_endless_line_is_refused_before_it_is_unpacked(read, start, filling):
    content = gzip.compress(start.encode()) + gzip.compress(filling.encode() * 1_000_000) * 1500

    def refused():
        with pytest.raises(ConfigError, match=f"limit of {LONGEST_ROW:,}"):
            read(content)

    assert peak_of(refused) < 6 * LONGEST_ROW


def test_a_cell_has_a_limit(read):
    with pytest.raises(ConfigError, match=f"line 2: a cell is longer.* {LONGEST_CELL:,}"):
        read(f"timestamp,location,data\n1,2,{'a' * (LONGEST_CELL + 1)}\n")


@pytest.fixture
def small_batches(monkeypatch):
    for name, size in {"SORTED_AT_ONCE": 30_000, "BLOCK": 1000, "KEPT_IN_MEMORY": 1000}.items():
        monkeypatch.setattr(spool, f"_{name}", size)
    monkeypatch.setattr(spool, "_MOST_RUNS", 3)


@pytest.mark.parametrize("disorder", [0, 5, 1e6])
def test_rows_come_out_in_order_and_ties_keep_theirs(small_batches, disorder):
    random = Random(1)
    rows = [
        Row(n, float(n // 9 + int(random.random() * disorder) % 99), b"{}") for n in range(5000)
    ]
    kept = spool.Spool(rows)
    assert list(kept) == list(kept) == sorted(rows, key=lambda row: row.timestamp)


@pytest.mark.parametrize("step", sampled([1, -1], every=2))
def test_memory_does_not_follow_the_file(small_batches, tmp_path, step):
    def peak(count):
        rows = (f"{count + step * n},{n},{'x' * 500}\n" for n in range(count))
        (tmp_path / "trace").write_text("timestamp,location,data\n" + "".join(rows))
        return peak_of(lambda: sum(1 for _ in read_trace(tmp_path / "trace", {}, TraceOptions())))

    assert peak(5000) < 1.5 * peak(500)


def test_too_little_memory_is_said_in_plain_words(tmp_path, monkeypatch):
    def fail(_):
        raise MemoryError

    monkeypatch.setattr(metric, "all_paths", fail)
    (tmp_path / "graph").write_text("source,target\n" + "".join(f"0,{n}\n" for n in range(1000)))
    with pytest.raises(MatcherError, match=r"out of memory for the 1,000 points.* 8 MB"):
        read_distances(tmp_path / "graph", is_graph=True)
