"""Each way of saving a trace gives the clean file's rows, or a message that names the cause."""

import bz2
import gzip
import io
import json
import lzma
import re
import shlex
import tarfile
import zipfile

import cramjam
import pytest

from streaming_matcher.errors import ConfigError

START = 1710417600  # 14 March 2024, noon UTC
CLEAN = f"id,timestamp,location\né,{START},1500.5\nb,{START + 1},1512\n"
EXPECTED = [
    {"id": "é", "timestamp": START, "location": 1500.5},
    {"id": "b", "timestamp": START + 1, "location": 1512},
]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return content.getvalue()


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
    "xz": lzma.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "zstd": bytes(cramjam.zstd.compress(CLEAN.encode())),
    "zip": zipped({"out/": "", "out/t.csv": CLEAN, "__MACOSX/out/._t.csv": "x"}),
    "gzip in a zip": zipped({"t.csv.gz": gzip.compress(CLEAN.encode(), mtime=0)}),
    "joined parts": CLEAN.replace("\nb", "\n\ufeffid,timestamp,location\nb"),
    "psql": CLEAN.replace(",", " | ").replace("location\n", "location\n---+---+---\n") + "(2 rows)",
    "mysql": "+--+--+\n" + re.sub("(?m)^(.+)$", r"| \1 |", CLEAN.replace(",", " | ")) + "+--+--+",
    "R's table": CLEAN.replace(",", " ").replace("é", '"é"'),
    "R's row names": CLEAN.replace("é", '"1",é').replace("b,", '"2",b,').replace(",", " "),
    "Hive": CLEAN.replace(",", "\x01"),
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
        (lzma.compress(CLEAN.encode())[:-20], "damaged xz"),
        (bytes(cramjam.zstd.compress(CLEAN.encode()))[:-9], "damaged zstd"),
        (zipped({"[Content_Types].xml": "", "xl/a": ""}), "save it as CSV"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "zip of 2 files"),
        (tarfile.TarInfo("t.csv").tobuf(), "tar archive"),
        (b"Obj\x01\x04", "Avro"),
        (bytes(range(256)), "not text"),
        ('timestamp,player,location\n0,"Al,1\n1,bo,2\n2,"Cy,3\n', "line 2: a quote"),
        ('timestamp,player,location\n0,"Al,1\n1,77,2\n2,Cy",3\n', "line 2: a quote"),
        (CLEAN.replace("é", '"é'), "line 2: a quote"),
        ("timestamp,location,location\n1,2,3\n", "two columns"),
        ('[{"location": 1},\n{', "JSON array"),
    ],
    ids=lambda value: ascii(value[:20]),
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


@pytest.mark.parametrize("word", ["NULL", "\\N", "NA", "NaN", "None", "<NA>", "<nil>", "#N/A"])
def test_a_word_for_missing_is_no_value(read, word):
    header = "timestamp,location,id,player,pool,type,data,side,avoid,max_wait"
    assert read(f"{header}\n1,2{f',{word}' * 8}\n") == [{"id": "1", "timestamp": 1, "location": 2}]


def test_a_name_that_looks_like_missing_is_kept(read):
    [row] = read("timestamp,pool,player,location\n1,NA,Nan,NA\n", "matrix", pools=("EU", "NA"))
    assert (row["pool"], row["player"], row["location"]) == ("NA", "Nan", "NA")


@pytest.mark.parametrize(
    ("written", "player"),
    [
        ("7.0", "7"),
        ("1e+05", "100000"),
        ("1.2345678E7", "12345678"),
        *((same, same) for same in ("007", "1e5", "1.10", "76561198012345677")),
    ],
)
def test_an_id_that_a_float_column_kept_whole(read, caplog, written, player):
    assert read(f"timestamp,location,player\n1,2,{written}\n")[0]["player"] == player
    assert not caplog.text


@pytest.mark.parametrize(
    "players",
    [
        ["7.65612E+16"],
        ["1.23457E+11"],
        ["7.656119801234568e+16"],
        ["76561198012345680.0"],
        ["76561198012345600", "76561198012345600"],
        [str(int(float(76561198012345677 + 1001 * n))) for n in range(5)],
    ],
)
def test_rounded_ids_get_a_warning_that_names_the_column(read, caplog, players):
    rows = "".join(f"1,2,{player}\n" for player in players)
    read("timestamp,location,steam\n" + rows, columns={"player": "steam"})
    assert "'steam'" in caplog.text and "rounded" in caplog.text


@pytest.mark.parametrize(
    ("kind", "table", "columns", "location"),
    [
        ("geo", "location_lat,location_lon,a,b\n9,9,1,2", "lat=a lon=b", {"lat": 1, "lon": 2}),
        ("geo", "lat,lon,a,b\n9,9,1,2", "latitude=a lng=b", {"lat": 1, "lon": 2}),
        ("geo", "lat,lon,at\n9,9,POINT(2 1)", "location=at", {"lat": 1, "lon": 2}),
        ("euclidean", "location,a,b\n9 9,1,2", "x=a y=b", [1, 2]),
        ("line", "location,elo,Elo\n9,1,8", "location=elo", 1),
        ("product", "rating,region,elo\n9,r,1", "rating=elo", {"rating": 1, "region": "r"}),
    ],
)
@pytest.mark.parametrize("as_json", [False, True])
def test_a_named_column_wins(read, kind, table, columns, location, as_json):
    header, cells = table.split("\n")
    text = f"timestamp,{header}\n0,{cells}"
    if as_json:
        text = json.dumps(dict(zip(*(line.split(",") for line in text.split("\n")), strict=True)))
    named = dict(pair.split("=") for pair in columns.split())
    assert read(text, kind, columns=named)[0]["location"] == location


@pytest.mark.parametrize(
    ("kind", "content", "location"),
    [
        ("geo", "started_at,start_lat,start_lng,end_lat,end_lng\n0,1,2,3,4", {"lat": 1, "lon": 2}),
        ("geo", '{"timestamp": 0, "pickupLat": 1, "pickupLon": 2}', {"lat": 1, "lon": 2}),
        ("line", "Created At,White Elo\n0,1500", 1500),
        ("euclidean", "timestamp,pos_x,pos_y\n0,1,2", [1, 2]),
        ("product", "timestamp,mmr,region\n0,1500,3", {"rating": 1500, "region": "3"}),
    ],
)
def test_advice_works_when_it_is_followed(read, kind, content, location):
    with pytest.raises(ConfigError) as refusal:
        read(content, kind)
    options = shlex.split(str(refusal.value).partition("Name your own:")[2])
    columns = dict(option.split("=") for option in options[1::2])
    assert read(content, kind, columns=columns)[0]["location"] == location


def test_columns_with_no_header_are_counted(read):
    rows = "5,1500\n5,1500\n"
    with pytest.raises(ConfigError, match="--column location=#N --column timestamp=#N"):
        read(rows)
    found = read(rows, columns={"timestamp": "#1", "location": "#2"})
    assert found == [{"id": id, "timestamp": 5, "location": 1500} for id in "12"]


@pytest.mark.parametrize(
    ("cell", "data"),
    [
        ('"{""a"": 1,\n ""b"": ""x""}"', {"a": 1, "b": "x"}),
        (r'"{\"a\":1,\"b\":\"x\"}"', {"a": 1, "b": "x"}),
        ('"one, two\nthree, four, five"', "one, two\nthree, four, five"),
        ('27" screen', '27" screen'),
        ('"C:\\"', "C:\\"),
    ],
)
def test_quotes_that_belong_to_a_cell(read, cell, data):
    first, second = read(f"timestamp,location,data\n1,2,{cell}\n3,4,{cell}\n")
    assert first["data"] == second["data"] == data


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("side", "1", "1"),
        ("avoid", '"[""bo"", 7]"', ["bo", 7]),
        ("avoid", "\"['bo', 'cy']\"", ["bo", "cy"]),
        ("avoid", '"{bo,""c y""}"', ["bo", "c y"]),
        ("avoid", "['bo' 'cy']", "['bo' 'cy']"),
        ("avoid", "[" * 99 + "]" * 99, "[" * 99 + "]" * 99),
        ("max_wait", "45", 45),
        ("max_wait", '"2,5"', 2.5),
        ("max_wait", '"1,500"', "1,500"),
        ("max_wait", "soon", "soon"),
        ("max_difference", '"{""rating"": 100}"', {"rating": 100}),
        ("query", "12", 12),
        ("query", "007", "007"),
    ],
)
def test_a_requests_own_limits_are_passed_on(read, column, cell, value):
    assert read(f"timestamp,location,{column}\n1,2,{cell}\n")[0][column] == value


def test_a_status_or_cancel_gets_no_id_and_may_lack_its_time(read):
    rows = read("type,timestamp,player,location\nstatus,,al,\n,5,al,1\nCancel,,al,\nSTATUS,6,al,\n")
    assert [(row.get("type"), row.get("id"), row["timestamp"]) for row in rows] == [
        ("status", None, 5),
        (None, "2", 5),
        ("cancel", None, 5),
        ("status", None, 6),
    ]
