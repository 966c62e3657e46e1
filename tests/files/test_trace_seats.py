"""Roles and backfills in every format of trace."""

import json
from math import nan

import pyarrow
import pytest

from tests.files.test_trace_choices import FORMATS, content
from tests.support.in_process import cli
from tests.support.machine import RATINGS_TOML, json_lines

ROLES = ("tank", "Off Tank", "7")
ROSTER = [{"player": "ada", "location": 1512.5, "team": 0, "role": "tank"}]


@pytest.fixture
def roles(read):
    def roles(format, table, **options):
        rows = read(content(format, table), is_strict=True, roles=ROLES, **options)
        assert all(row.keys() <= {"id", "timestamp", "location", "roles"} for row in rows)
        return [row.get("roles") for row in rows]

    return roles


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("tank", "tank"),
        ('["tank", 7]', ["tank", 7]),
        ("['tank', None]", ["tank"]),
        ('{tank,"Off Tank"}', ["tank", "Off Tank"]),
        ('{"tank": 0, "7": "1.5"}', {"tank": 0, "7": 1.5}),
        ("{'tank': 15, '7': nan}", {"tank": 15}),
        ('{"tank": NaN}', None),
        ("", None),
        ("[tank, 7]", [["[tank, 7]"]]),
    ],
)
def test_a_column_of_text(roles, format, cell, expected):
    assert roles(format, {"roles": [cell]}) == [expected]


@pytest.mark.parametrize("format", ["json", "parquet"])
def test_lists_and_structs_lose_their_gaps(roles, format):
    prices = [{"tank": 0.0, "7": nan}, {"tank": None, "7": nan}, None]
    assert roles(format, {"roles": prices}) == [{"tank": 0}, None, None]
    assert roles(format, {"roles": [["tank", None], None]}) == [["tank"], None]


def test_parquets_maps(roles):
    prices = pyarrow.array([[("tank", 5)], []], pyarrow.map_(pyarrow.string(), pyarrow.int8()))
    assert roles("parquet", {"roles": prices}) == [{"tank": 5}, None]


@pytest.mark.parametrize("format", FORMATS)
def test_a_role_that_is_a_number_may_have_become_a_float(roles, format):
    assert [*map(str, roles(format, {"roles": [7.0, nan]}))] == ["7", "None"]


@pytest.mark.parametrize("format", FORMATS)
def test_a_column_for_each_role(roles, format, caplog):
    table = {"roles.tank": [0, nan, None], "Roles_off_tank": [2.5, 0, nan], "Wish": [None, 3, None]}
    expected = [{"tank": 0, "Off Tank": 2.5}, {"Off Tank": 0, "7": 3}, None]
    assert roles(format, table, columns={"roles.7": "wish"}) == expected
    assert not caplog.messages


@pytest.mark.parametrize("format", FORMATS)
def test_the_narrower_column_wins(roles, format):
    table = {"roles": ["7", "7", '{"7": 1, "tank": 2}'], "roles.tank": [None, 5, 5]}
    assert roles(format, table) == ["7", {"tank": 5}, {"7": 1, "tank": 5}]


@pytest.mark.parametrize("format", ["json", "parquet"])
@pytest.mark.parametrize(
    ("names", "expected"), [(ROLES, {"tank": 1}), ((), {"tank": 1, "7": None})]
)
def test_a_members_own_are_tidied_only_for_a_pool_with_roles(read, format, names, expected):
    party = [{"location": 1, "roles": {"tank": 1, "7": None}}]
    [row] = read(content(format, {"party": [party], "location": [None]}), roles=names)
    assert row["party"][0]["roles"] == expected


@pytest.mark.parametrize(
    ("format", "spell"),
    [
        *((f, spell) for f in FORMATS for spell in (json.dumps, repr)),
        ("json", list),
        ("parquet", list),
    ],
)
def test_backfills_among_requests(read, format, spell, caplog):
    large = [{"player": f"p{n}", "location": n + 0.5, "team": 1, "role": "7"} for n in range(199)]
    table = {
        "type": ["Backfill", None, "backfill"],
        "location": [None, 5, nan],
        "Game": [12.0, nan, 12.0],
        "after": [nan, nan, 1.0],
        "roster": [spell(ROSTER), None, spell(large)],
        "left": [None, None, spell(["bo", "007"])],
    }
    first, request, second = read(content(format, table), has_backfill=True, is_strict=True)
    assert str(first.pop("game")) == str(second.pop("game")) == "12"
    assert first == {"type": "backfill", "id": "1", "timestamp": 0, "roster": ROSTER}
    assert {name for name, value in request.items() if value} == {"id", "timestamp", "location"}
    assert (str(second["after"]), second["roster"], second["left"]) == ("1", large, ["bo", "007"])
    assert "location" not in second and all("read as missing" in m for m in caplog.messages)


@pytest.mark.parametrize("format", FORMATS)
def test_a_roster_is_tidied_and_may_have_columns_of_your_own(read, format):
    roster = [{"player": 7.0, "location": "POINT(2 48)", "team": "1", "role": 7.0}]
    table = {"type": ["backfill", None], "lat": [None, 1], "lon": [None, 2], "location": [None] * 2}
    table |= {"match": ["g", None], "who": [json.dumps(roster), None]}
    named = {"game": "match", "roster": "who"}
    backfill, request = read(content(format, table), "geo", has_backfill=True, columns=named)
    tidy = [{"player": 7, "location": {"lat": 48, "lon": 2}, "team": 1, "role": 7}]
    assert (backfill["game"], repr(backfill["roster"])) == ("g", repr(tidy))
    assert not backfill.get("location") and request["location"] == {"lat": 1, "lon": 2}


@pytest.mark.parametrize("cell", ["[" * 500 + "]" * 500, "[" * 50_000, "[{'a': (1,) * 9}]", "ada"])
def test_a_roster_that_cannot_be_read_spoils_only_its_row(read, cell):
    table = {"type": ["backfill", None], "roster": [cell, None]}
    assert read(content("csv", table), has_backfill=True)[1]["location"] == 1


OWN = dict.fromkeys(["roles", "roles.tank", "game", "after", "left", "roster"], ("[7.0]",))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("is_strict", [False, True])
def test_without_such_a_pool_the_columns_are_the_users_own(read, format, is_strict, caplog):
    [row] = read(content(format, OWN), is_strict=is_strict)
    is_passed_on = is_strict or format == "json"
    expected = dict.fromkeys(OWN if is_passed_on else (), "[7.0]")
    assert row == {"id": "1", "timestamp": 0, "location": 1} | expected
    assert ("6 column(s) are ignored" in caplog.text) != is_passed_on


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("has_backfill", [False, True])
def test_such_a_column_may_still_stand_for_another_field(read, format, has_backfill):
    table, named = {"game": ["p"], "left": [9]}, {"pool": "game", "location": "left"}
    [row] = read(content(format, table), columns=named, has_backfill=has_backfill, is_strict=True)
    assert row == {"id": "1", "timestamp": 0, "location": 9, "pool": "p"}


@pytest.mark.parametrize("format", FORMATS)
def test_a_request_keeps_a_game_that_a_strict_pool_must_see(read, format):
    [row] = read(content(format, {"game": ["chess"]}), has_backfill=True, is_strict=True)
    assert row["game"] == "chess"


def test_replay_fills_a_game(tmp_path):
    keys = "teams = 1\nroles = { tank = 1, healer = 1 }\nbackfill = true\nmax_wait = 60\n"
    pool = RATINGS_TOML + "\n" + keys + "strict = true"
    (config := tmp_path / "matcher.toml").write_text(pool)
    table = {"type": ["backfill", None], "location": [None, 1500], "roles.healer": [None, 2]}
    table |= {"game": ["g", None], "roster": [json.dumps(ROSTER), None]}
    (trace := tmp_path / "trace").write_bytes(content("csv", table))
    [match] = json_lines(cli("replay", trace, "-c", config).stdout)
    assert (match["game"], match["role_cost"], match["requests"][0]["roster"]) == ("g", 2, ROSTER)
