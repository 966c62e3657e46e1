"""JSON in all its layouts, dumps of a topic, and Parquet."""

import base64
import json
from decimal import Decimal

import pyarrow
import pyarrow.parquet
import pytest

from streaming_matcher.errors import ConfigError

START = 1768500000
VALUES = [{"id": "a", "location": 1512}, {"id": "b", "location": 1500.5}]
EXPECTED = [value | {"timestamp": START + n} for n, value in enumerate(VALUES)]
COLUMNS = {name: [row[name] for row in EXPECTED] for name in EXPECTED[0]}


def lines(form):
    """`form` is given a value, as text, and its record's time."""
    made = (form(json.dumps(value), (START + n) * 1000) for n, value in enumerate(VALUES))
    return "".join((line if isinstance(line, str) else json.dumps(line)) + "\n" for line in made)


def kcat(payload, ts):
    return {"topic": "t", "partition": 0, "offset": 1, "ts": ts, "key": None, "payload": payload}


def spark(value, ts):
    packed = base64.b64encode(value.encode()).decode()
    return {"value": packed, "topic": "t", "offset": 1, "timestamp": ts}


def connect(value):
    return json.dumps({"schema": {"type": "struct"}, "payload": json.loads(value)})


def each(change):
    return "\n".join(json.dumps(change(row)) for row in EXPECTED)


FORMS = {
    "pretty": "\n".join(json.dumps(row, indent=2) for row in EXPECTED),
    "run together": "".join(map(json.dumps, EXPECTED)),
    "with commas": ",\n".join(map(json.dumps, EXPECTED)),
    "jq --seq": "".join(f"\x1e{json.dumps(row)}\n" for row in EXPECTED),
    "pages": "\n".join(json.dumps([row]) for row in EXPECTED),
    "pretty pages": "\n".join(json.dumps([row], indent=1) for row in EXPECTED),
    "wrapped": json.dumps({"count": 2, "rows": EXPECTED}),
    "pandas": json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}),
    "pandas split": json.dumps({"columns": [*COLUMNS], "data": [[*r.values()] for r in EXPECTED]}),
    "pandas index": json.dumps(dict(enumerate(EXPECTED))),
    "NaN": each(lambda row: row | {"player": float("nan")}),
    "strings": each(lambda row: {name: str(value) for name, value in row.items()}),
    "Go": each(lambda row: {name.title(): value for name, value in row.items()} | {"Player": ""}),
    "Go's sql": each(lambda row: row | {"player": {"String": "", "Valid": False}}),
    "Avro": each(lambda row: row | {"location": {"double": row["location"]}}),
    "MongoDB": each(
        lambda r: r | {"timestamp": {"$date": {"$numberLong": f"{r['timestamp']}000"}}}
    ),
    "kcat -J": lines(kcat) + "% Reached end of topic t [0] at offset 2: exiting\n",
    "kcat -J, decoded": lines(lambda value, ts: kcat(json.loads(value), ts)),
    "kcat -J, framed": lines(lambda value, ts: kcat("\0\0\0\0\7" + value, ts)),
    "kcat -J of Connect": lines(lambda value, ts: kcat(connect(value), ts)),
    "kcat -f": lines(lambda value, ts: f"{ts} key {value}"),
    "Spark": lines(spark),
    "console": lines(lambda v, ts: f"CreateTime:{ts}\t{v}") + "Processed a total of 2 messages\n",
    "console, all": lines(
        lambda v, ts: f'LogAppendTime:{ts}\tPartition:0\tOffset:7\th:1\t{{"k": 1}}\t{connect(v)}'
    ),
    "console, commas": lines(lambda value, ts: f"CreateTime:{ts},null,{value}"),
    "console, pretty": lines(
        lambda v, ts: f"CreateTime:{ts}\t{json.dumps(json.loads(v), indent=1)}"
    ),
    "after a comment": "// exported today\n" + json.dumps(EXPECTED, indent=1),
    "keys": "".join(f"key:{json.dumps(row)}\n" for row in EXPECTED),
    "keys in JSON": "".join(f'{{"k": 1}}\t{json.dumps(row)}\n' for row in EXPECTED),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert read(FORMS[form]) == EXPECTED


def test_a_values_own_time_and_pool_win_over_its_records(read):
    own = json.dumps({"id": "a", "location": 1, "timestamp": 5, "pool": "p"})
    dump = f'CreateTime:{START}000\tq\t{own}\nCreateTime:{START}000\tq\t{{"location": 1}}\n'
    rows = read(dump, pools="pq")
    assert [(row["pool"], row["timestamp"]) for row in rows] == [("p", 5), ("q", START)]


def test_the_records_time_can_be_named(read):
    dump = json.dumps(kcat('{"location": 1, "timestamp": 5}', START * 1000))
    assert read(dump, columns={"timestamp": "ts"})[0]["timestamp"] == START


@pytest.mark.parametrize(
    "line", ['{"id": "x", "location":', '{"id": "x', "[1, 2]", "null", json.dumps(kcat(None, -1))]
)
def test_a_bad_line_costs_only_itself(read, line):
    first, second = map(json.dumps, EXPECTED)
    assert read(f"{line}\n{first}\n{line}\n{second}\n") == ["bad", EXPECTED[0], "bad", EXPECTED[1]]


@pytest.mark.parametrize(
    ("kind", "fields", "location"),
    [
        ("geo", {"lat": "40.7", "lng": -74}, {"lat": 40.7, "lon": -74}),
        ("geo", {"location.lat": 1, "location.lon": 2}, {"lat": 1, "lon": 2}),
        ("geo", {"location": {"latitude": "1", "longitude": "2"}}, {"lat": 1, "lon": 2}),
        ("geo", {"location": '{"lat": 1, "lon": 2}'}, {"lat": 1, "lon": 2}),
        ("euclidean", {"location": ["1", 2]}, [1, 2]),
        ("matrix", {"location": "007"}, "007"),
        ("matrix", {"location": 3.0}, 3),
        ("product", {"rating": "1500", "region": "3"}, {"rating": 1500, "region": "3"}),
        ("product", {"location": {"rating": "1", "region": "3"}}, {"rating": 1, "region": "3"}),
    ],
)
def test_locations(read, kind, fields, location):
    found = read(json.dumps({"timestamp": 0} | fields), kind)[0]["location"]
    assert json.dumps(found) == json.dumps(location)


def test_a_nested_field_can_be_named(read):
    row = '{"timestamp": 0, "user": {"id": 7.0, "elo": 1500}}'
    [found] = read(row, columns={"location": "user.elo", "player": "user.id"})
    assert (found["location"], repr(found["player"])) == (1500, "7")


def test_a_party_needs_no_location(read):
    party = [{"player": "al", "location": "1512"}, {"player": "bo", "location": 1380}]
    [row] = read(json.dumps({"timestamp": 0, "party": party, "max_wait": "45"}))
    assert "location" not in row and row["max_wait"] == 45
    assert [member["location"] for member in row["party"]] == [1512, 1380]


def test_an_array_on_one_line_may_be_longer_than_a_row(read):
    rows = [{"timestamp": n, "location": n, "data": "é" * 50_000} for n in range(220)]
    assert [row["location"] for row in read(json.dumps(rows, ensure_ascii=False))] == [*range(220)]


@pytest.mark.parametrize("options", [{}, {"use_deprecated_int96_timestamps": True}])
def test_parquet(read, tmp_path, options):
    table = {
        "ID": [b"a", b"b"],
        "at": pyarrow.array([START * 10**9 + 250_000_001, START * 10**9], pyarrow.timestamp("ns")),
        "location": [Decimal("1512.50"), Decimal("1500.00")],
        "player": [7.0, float("nan")],
        "avoid": [["bo"], None],
        "data": ['{"deck": 3}', None],
        "unused": [b"\xff" * 200_000] * 2,
    }
    pyarrow.parquet.write_table(pyarrow.table(table), tmp_path / "trace", **options)
    b, a = read(None, columns={"timestamp": "at"})
    assert (b["id"], b["timestamp"], b["location"], b.get("player")) == ("b", START, 1500, None)
    assert a == {
        "id": "a",
        "timestamp": START + 0.25,
        "location": 1512.5,
        "player": 7,
        "avoid": ["bo"],
        "data": {"deck": 3},
    }


def test_a_folder_of_parquet_parts(read, tmp_path):
    (tmp_path / "trace").mkdir()
    with pytest.raises(ConfigError, match="no Parquet"):
        read(None)
    table = pyarrow.table(COLUMNS | {"pool": ["q", "p"]})
    pyarrow.parquet.write_to_dataset(table, tmp_path / "trace", partition_cols=["pool"])
    (tmp_path / "trace" / "_SUCCESS").touch()
    assert read(None, pools="pq") == [EXPECTED[0] | {"pool": "q"}, EXPECTED[1] | {"pool": "p"}]
