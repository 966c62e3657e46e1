"""Each way of saving a trace gives the clean file's rows, or a message that names the cause."""

import gzip
import json

import pytest

from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from tests.support.spaces import SPACES

START = 1710417600  # 14 March 2024, noon UTC
CLEAN = f"id,timestamp,location\né,{START},1500.5\nb,{START + 1},1512\n"
EXPECTED = [
    {"id": "é", "timestamp": START, "location": 1500.5},
    {"id": "b", "timestamp": START + 1, "location": 1512},
]


@pytest.fixture
def read(tmp_path):
    def read(content, kind="line", **options):
        path = tmp_path / "trace"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        rows = read_trace(path, {"p": SPACES[kind][0]}, TraceOptions(**options))
        return [row.fault or json.loads(row.record(row.timestamp)) for row in rows]

    return read


def dated(first, second):
    return f'id,timestamp,location\né,"{first}",1500.5\nb,"{second}",1512\n'


SPELLINGS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1500.5", '"1,500.5"').replace("1512", '"1,512"'),
    "header": CLEAN.replace("id,timestamp,location", " ID , TimeStamp ,LOCATION"),
    "title": "Queue export, March\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "unsorted": "\n".join(CLEAN.splitlines()[i] for i in (0, 2, 1)),
    "json lines": "\n".join(map(json.dumps, EXPECTED)),
    "json array": json.dumps(EXPECTED, indent=2),
    "milliseconds": dated(START * 1000, START * 1000 + 1000),
    "no zone": dated("2024-03-14 12:00:00", "2024-03-14T13:00:01+01:00"),
    "day first": dated("14/03/2024 12:00", "14.03.2024 12:00:01"),
    "month first": dated("3/14/2024 12:00 PM", "03/14/2024 12:00:01 PM"),
    "words": dated("Thu, 14 Mar 2024 12:00:00 GMT", "March 14, 2024 14:00:01 GMT+2"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read, spelling):
    assert read(SPELLINGS[spelling]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        (dated("01/02/2024", "02/03/2024"), "--date-order", {"day_first": True}),
        ("timestamp;location\n1;1,500\n", "--decimal", {"decimal_mark": ","}),
        ("timestamp,elo\n1,1500\n", "--column", {"columns": {"location": "Elo"}}),
        ("when,location\n1,1500\n", "--column timestamp", {"columns": {"timestamp": "when"}}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, content, message, option):
    with pytest.raises(ConfigError, match=message):
        read(content)
    assert all(row["location"] for row in read(content, **option))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        (b"PK\x03\x04", "damaged zip"),
        (CLEAN.replace("é", '"é'), "line 2: a quote"),
        ("timestamp,location,location\n1,2,3\n", "two columns"),
        ('[{"location": 1},\n{', "JSON array"),
    ],
)
def test_an_unreadable_file_says_why(read, content, message):
    with pytest.raises(ConfigError, match=message):
        read(content)


def test_a_bad_row_is_marked_and_the_rest_go_on(read):
    rows = read("timestamp,location\n1,1500\nnoon,1500\n3,1,500\n4,1600\n")
    assert "noon" in rows[1] and "3 cells" in rows[2]
    assert [rows[0]["id"], rows[3]["id"]] == ["1", "4"]


def test_another_code_page_can_be_named(read):
    assert read(CLEAN.replace("é", "ж").encode("cp1251"), encoding="cp1251")[0]["id"] == "ж"


@pytest.mark.parametrize(
    ("kind", "columns", "cells", "location"),
    [
        ("geo", "Latitude,Longitude", "40.7,-74", {"lat": 40.7, "lon": -74}),
        ("euclidean", "x,y", "1,2.5", [1, 2.5]),
        ("euclidean", "location", '"[1, 2.5]"', [1, 2.5]),
        ("matrix", "location", "007", "007"),
        ("product", "region,rating", "3,1500", {"rating": 1500, "region": "3"}),
    ],
)
def test_locations(read, kind, columns, cells, location):
    assert read(f"timestamp,{columns}\n1,{cells}\n", kind)[0]["location"] == location
