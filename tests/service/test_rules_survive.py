"""Sides, parties, limits and opponents through the changelog, in its format version 2."""

import json
from pathlib import Path

import pytest

from tests.support.home import Home

FIXTURE = Path(__file__).parent / "fixtures" / "changelog-v2.tsv"
RULES = {"request_limits": True, "rematch_after": 600, "penalty": 1e6}
TEAMS = RULES | {"team_size": 2, "policy": "window", "start": 100}


def ask(id, player, location=0, **fields):
    return {"id": id, "player": player, "location": location} | fields


def party(id, players, **fields):
    return {"id": id, "party": [{"player": name, "location": 0} for name in players]} | fields


def versions(home):
    return {json.loads(value)["v"] for value in home.changelog.values()}


def test_a_pool_that_uses_nothing_new_writes_version_1():
    home = Home(policy="guarded", penalty=1e6, earliest_clear=9, acknowledge=True)
    home.fetch(ask("a", "ada", avoid=["bo"], side="x"), ask("b", "bo", 1e9))
    assert versions(home) == {1}


def test_limits_sides_and_opponents_hold_after_a_restart():
    home = Home(sides={"host": {}, "guest": {}}, **RULES)
    home.fetch(ask("a", "ada", side="host"), ask("b", "bo", side="guest"))
    home.fetch(ask("a2", "ada", side="host", avoid=["cy"], max_difference=5))
    home.restart()
    others = [
        ask("b2", "bo"),
        ask("c", "cy"),
        ask("d", "di", 6),
        ask("e", "ed", 99, side="host", max_difference=0),
    ]
    assert home.fetch(*({"side": "guest"} | other for other in others)) == []
    home.restart()
    home.now += 601
    assert home.fetch() == [("match", "a2", "b2")]


def test_expired_opponents_leave_the_changelog():
    home = Home(**RULES)
    home.fetch(ask("a", "ada"), ask("b", "bo"))
    assert versions(home) == {1, 2}
    home.now += 601
    home.fetch()
    assert versions(home) == {1}


def test_version_2_opens_whole():
    home = Home(**TEAMS)
    home.changelog |= dict(line.split(b"\t") for line in FIXTURE.read_bytes().splitlines())
    home.restart()
    assert home.fetch(party("cd2", "cd"), party("zz", "zy", avoid=["c"])) == []
    assert home.fetch(party("ef", "ef", avoid=["c", "z"])) == [("match", "ab2", "ef")]
    assert home.events[-1]["requests"][0]["party"] == party("", "ab")["party"]


@pytest.mark.parametrize("changed", [{"team_size": None}, {"team_size": 1}])
def test_a_party_that_no_longer_fits_is_cancelled_as_it_came(changed):
    home = Home(**TEAMS)
    home.fetch(party("ab", "ab"))
    smaller = Home(**TEAMS | changed)
    smaller.changelog |= home.changelog
    smaller.restart()
    assert smaller.fetch() == [("config_changed", "ab")]
    assert smaller.events[0]["requests"][0]["party"] == party("", "ab")["party"]


def test_a_cancel_by_player_beats_a_match_in_its_own_fetch_and_spares_a_later_request():
    home = Home(**TEAMS)
    cancel = {"type": "cancel", "player": "b"}
    assert home.fetch(party("ab", "ab"), party("cd", "cd"), cancel) == [("cancel", "ab")]
    assert home.fetch(cancel, party("ab2", "ab")) == [("match", "cd", "ab2")]
