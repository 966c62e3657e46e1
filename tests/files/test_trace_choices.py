"""Choices in every format of trace, as one column or as many."""

import csv
import io
import json
from decimal import Decimal
from math import nan

import pyarrow
import pyarrow.parquet
import pytest

from tests.support.in_process import cli
from tests.support.machine import RATINGS_TOML, json_lines
from tests.support.queues import Queue

FULL = {"host": {"fra": 18, "eu.west": 24.5}, "map": ["dunes", "docks"], "build": "1.10"}
LEAN = {"host": {"fra": 30}, "build": "007"}
FLAT = {
    "choices.host.fra": [18, 30, None],
    "choices.host.eu.west": [24.5, None, None],
    "choices.map": ['["dunes", "docks"]', None, None],
    "choices.build": ["1.10", "007", None],
}
FORMATS = ["csv", "json", "parquet"]


def content(format, columns, **dialect):
    count = len(next(iter(columns.values())))
    columns = {"timestamp": [*range(count)], "location": [1] * count} | columns
    if format == "parquet":
        pyarrow.parquet.write_table(pyarrow.table(columns), binary := io.BytesIO())
        return binary.getvalue()
    rows = list(zip(*columns.values(), strict=True))
    if format == "json":
        return "\n".join(json.dumps(dict(zip(columns, row, strict=True))) for row in rows).encode()
    csv.writer(text := io.StringIO(), **dialect).writerows([columns, *rows])
    return text.getvalue().encode()


@pytest.fixture
def choices(read):
    def choices(format, table, **options):
        rows = read(content(format, table), is_strict=True, **options)
        assert all(row.keys() <= {"id", "timestamp", "location", "choices"} for row in rows)
        assert all(row["location"] == 1 for row in rows)
        return [row.get("choices") for row in rows]

    return choices


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("spell", [json.dumps, repr])
def test_a_column_of_text(choices, format, spell):
    gaps = {"host": {"fra": 30, "ams": nan, "nyc": None}, "map": nan, "build": "007"}
    assert choices(format, {"choices": [spell(FULL), spell(gaps), ""]}) == [FULL, LEAN, None]


@pytest.mark.parametrize("format", FORMATS)
def test_a_column_for_each_choice_or_option(read, format, caplog):
    assert [row.get("choices") for row in read(content(format, FLAT))] == [FULL, LEAN, None]
    assert not caplog.messages


@pytest.mark.parametrize("format", ["json", "parquet"])
def test_nested_objects_or_structs_and_lists(choices, format):
    nothing = {"host": {"fra": nan, "eu.west": None}, "map": None}
    assert choices(format, {"choices": [FULL, LEAN, nothing, None]}) == [FULL, LEAN, None, None]
    columns = {f"choices.{name}": [FULL[name], LEAN.get(name)] for name in FULL}
    assert choices(format, columns) == [FULL, LEAN]


def test_parquets_maps_and_decimals(choices):
    pings = pyarrow.map_(pyarrow.string(), pyarrow.decimal128(5, 1))
    host = [("fra", Decimal(18)), ("eu.west", Decimal("24.5"))]
    expected = [{"host": FULL["host"]}, None]
    assert choices("parquet", {"choices.host": pyarrow.array([host, None], pings)}) == expected
    whole = pyarrow.array([[("host", host)], []], pyarrow.map_(pyarrow.string(), pings))
    assert choices("parquet", {"choices": whole}) == expected


@pytest.mark.parametrize("format", ["json", "parquet"])
def test_a_members_own_lose_their_gaps_too(read, format):
    party = [{"location": 1, "choices": each} for each in (FULL, {"host": {"fra": None}})]
    [row] = read(content(format, {"party": [party], "location": [None]}))
    assert [member["choices"] for member in row["party"]] == [FULL, {}]


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("dunes", "dunes"),
        ("dunes, at night", "dunes, at night"),
        ("['dunes', 7]", ["dunes", 7]),
        ("{1.10,007,NULL}", ["1.10", "007"]),
        ('["NA"]', ["NA"]),
        ('{"fra": 18}', {"fra": 18}),
        ("{'fra': 18, 7: 1.5}", {"fra": 18, "7": 1.5}),
        ("[beta] dunes", "[beta] dunes"),
    ],
)
def test_the_cell_of_a_choice(choices, cell, options):
    assert choices("csv", {"choices.map": [cell]}) == [{"map": options}]


@pytest.mark.parametrize("cell", ["['dunes' 'docks']", "[dunes, docks]", '{"fra": 18, "am'])
def test_a_list_that_cannot_be_read_does_not_pass_for_one_name(choices, cell):
    [sent] = choices("csv", {"choices.map": [cell]})
    [event] = Queue(choices={"map": {}}).send(location=1, choices=sent)
    assert event["reason"] == "malformed" and "choices.map" in event["message"]


def test_a_word_for_missing_leaves_it_out_with_a_warning_where_it_could_be_a_name(choices, caplog):
    gaps = ["NULL", "NaN", "NA", "NA"]
    assert choices("csv", dict.fromkeys(["choices", *FLAT], gaps)) == [None] * 4
    assert len(caplog.messages) == 2
    assert "the choices.map 'NA', first on line 4, is read as missing" in caplog.messages[0]


@pytest.mark.parametrize(
    ("format", "cells", "names"),
    [
        ("csv", ["7.0", "", "12.0"], ["7", None, "12"]),
        ("csv", ["7.0", "7"], ["7", "7"]),
        ("csv", ["1.0", "2.0"], ["1.0", "2.0"]),
        ("csv", ["1.0", "", "1.10", "1.1"], ["1.0", None, "1.10", "1.1"]),
        ("csv", ["7.0", "007", "1e5"], ["7.0", "007", "1e5"]),
        ("json", [7.0, nan, "7.0", 1.1], [7, None, "7.0", 1.1]),
        ("parquet", [7.0, nan, 1.1], [7, None, 1.1]),
    ],
)
def test_integers_that_became_floats_are_told_from_builds(choices, format, cells, names):
    found = [each and each["build"] for each in choices(format, {"choices.build": cells})]
    assert repr(found) == repr(names)


def test_numbers_may_have_a_decimal_comma_and_a_bad_one_is_left_to_the_decoder(read):
    table = content("csv", {"choices.host.fra": ["18,5", "1,250", "slow"]}, delimiter=";")
    assert [row["choices"]["host"]["fra"] for row in read(table)] == [18.5, 1.25, "slow"]


@pytest.mark.parametrize("format", FORMATS)
def test_the_configured_names_say_where_a_choice_ends(choices, format):
    columns = {"choices.game.mode": ["duel"], "choices.game.v1.2": [0], "Choices.Map": ["Dunes"]}
    columns |= {"choices_host_eu-west": [1], "choices_host_EU_West": [2]}
    expected = {"game.mode": "duel", "game": {"v1.2": 0}, "map": "Dunes"}
    expected["host"] = {"eu-west": 1, "EU_West": 2}
    assert choices(format, columns, choices=tuple(expected)) == [expected]


@pytest.mark.parametrize("format", FORMATS)
def test_columns_of_your_own_names_win_and_add_to_the_whole(choices, format, caplog):
    table = {"prefs": [json.dumps(LEAN)], "Ping": [5], "level": ["dunes"], "choices.map": ["x"]}
    named = {"choices": "prefs", "choices.host.AMS": "ping", "choices.map": "level"}
    expected = LEAN | {"host": {"fra": 30, "AMS": 5}, "map": "dunes"}
    assert choices(format, table, columns=named) == [expected]
    assert not caplog.messages


@pytest.mark.parametrize("format", FORMATS)
def test_a_whole_that_cannot_be_read_is_not_passed_over(choices, format):
    assert choices(format, {"choices": ["{oops"], "choices.map": ["dunes"]}) == ["{oops"]


def test_replay_matches_on_them(tmp_path):
    keys = 'choices."data.centre" = { seconds_per_unit = 0.5 }\nchoices.build = {}\nstrict = true'
    (config := tmp_path / "matcher.toml").write_text(f"{RATINGS_TOML}\n{keys}")
    table = {"choices.data.centre.fra": [9, 9, None], "choices.data.centre.ams": [15, 9, 40]}
    table["choices.build"] = ["1.10", "1.1", "1.10"]
    (trace := tmp_path / "trace").write_bytes(content("csv", table))
    match, _ = json_lines(cli("replay", trace, "-c", config, "--policy", "immediate").stdout)
    assert [request["id"] for request in match["requests"]] == ["1", "3"]
    assert (match["choices"], match["choice_cost"]) == ({"data.centre": "ams", "build": "1.10"}, 3)
