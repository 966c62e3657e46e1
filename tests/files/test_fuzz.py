"""Damaged copies of good files give rows or a message. FUZZ_ROUNDS makes the run longer."""

import gzip
import io
import os
from collections import Counter
from random import Random

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.distances.reading import read_distances
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.refusal import Refusal
from tests.files import test_distances, test_json_traces, test_traces
from tests.support.formats import pairs_in
from tests.support.spaces import SPACES

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 1000))
TOKENS = [
    *(bytes([byte]) for byte in b"\"',;\t\n\r{}[]:\\|#-+.0 \0\xff"),
    *b"NULL NaN 1e999 -1 true null [] {} \\ud800 ms UTC +99:99 location timestamp".split(),
    *(text.encode() for text in ("²", "٣", "\ufeff", "\u2028", "9" * 5000, "[" * 3000)),
]


def parquet(columns):
    pyarrow.parquet.write_table(pyarrow.table(columns), content := io.BytesIO())
    return content.getvalue()


TRACES = [
    *test_traces.SPELLINGS.values(),
    *test_json_traces.FORMS.values(),
    parquet(test_json_traces.COLUMNS),
    "timestamp,lat,lon,x,y,rating,region,player,avoid,max_wait,query,data\n"
    '2026-01-15 18:00:00 +0100 CET,1,2,3,4,5,1,7.6E+16,"[\'a\']",1.5,{},"{""a"": 1}"\n'
    "20260115180059,1,2,3,4,5,1,76561198012345600,{a},2,3,x\n",
    '{"timestamp": {"seconds": 1}, "party": [{"location": {"lat": "1", "lon": 2}}]}'
    '\n{"timestamp": "Thu Jan 15 19:00:59 CET 2026", "location": {"rating": "1", "region": 2.0}}',
]
DISTANCES = [
    *(content for content, _ in (test_distances.SQUARES | test_distances.LISTS).values()),
    test_distances.GRAPHML,
    parquet({"from": ["a"], "to": ["b"], "ms": [1.5]}),
]


def damaged(samples, random):
    sample = random.choice(samples)
    content = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for _ in range(random.choice([1, 1, 2, 5])):
        at, other = (random.randrange(len(content) + 1) for _ in range(2))
        new = random.choice(
            [b"", random.randbytes(1), content[other:][:20], *random.sample(TOKENS, 3)]
        )
        content[at : at + random.choice([0, 0, 1, 1, 4, 30])] = new
    return gzip.compress(content) if random.random() < 0.05 else bytes(content)


def rows_of(path, random):
    spaces = {"p": SPACES[random.choice(["line", "line", "line", *SPACES])][0]}
    decoder = RequestDecoder({name: pairs_in(space) for name, space in spaces.items()})
    rows = list(read_trace(path, random.choice([spaces] * 9 + [{}]), TraceOptions()))
    assert [row.timestamp for row in rows] == sorted(row.timestamp for row in rows)
    for row in rows:
        try:
            decoder.decode(row.record(row.timestamp), row.timestamp)
        except Refusal as refusal:
            assert str(refusal)


def distances_of(path, random):
    lengths = read_distances(path, is_graph=random.random() < 0.4).lengths
    assert np.isfinite(lengths).all() and (lengths == lengths.T).all() and lengths.min() == 0


@pytest.mark.parametrize(("samples", "check"), [(TRACES, rows_of), (DISTANCES, distances_of)])
def test_every_input_gives_rows_or_a_message(tmp_path, samples, check):
    path, ends = tmp_path / "input", Counter()
    for seed in range(ROUNDS):
        random = Random(seed)
        path.write_bytes(content := damaged(samples, random))
        try:
            check(path, random)
            ends["read"] += 1
        except ConfigError as error:
            assert str(path) in str(error) and len(str(error)) < 1500
            ends["refused"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:500]!r}")
            raise
    assert min(ends["read"], ends["refused"]) > ROUNDS / 10
