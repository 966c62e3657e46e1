"""Searches, cancels by player and last opponents through the changelog, in its format version 5."""

import json
from pathlib import Path

import pytest

from tests.support.home import Home
from tests.support.upsets import ALL, HARMLESS

FIXTURE = Path(__file__).parent / "fixtures" / "changelog-v5.tsv"
POOL = {"policy": "immediate", "penalty": 1e6, "max_distance": 5, "group": "g", "rematch_last": 1}


def grouped():
    return Home({"q": POOL}, **POOL)


def ask(player, pool="p", search="s", **fields):
    id = f"{player}-{pool}-{search}"
    return {"id": id, "pool": pool, "player": player, "location": 0, "search": search} | fields


def kinds(home):
    return {json.loads(value)["kind"] for value in home.changelog.values()}


def fill(home):
    home.fetch(ask("a"), ask("b"), ask("c", location=50), ask("c", "q", location=50))
    home.fetch({"type": "cancel", "group": "g", "player": "d"})


def check_all_is_known(home):
    assert home.fetch(ask("a", "q")) == [("matched_elsewhere", "a-q-s")]
    assert home.fetch(ask("a", search="t"), ask("b", search="t")) == []
    assert home.forward(ask("d", location=90), 1, 0, home.now - 20) == [("cancel", "d-p-s")]


@pytest.mark.parametrize("upset", ALL)
def test_what_is_remembered_holds(upset):
    fill(home := grouped())
    upset(home)
    check_all_is_known(home)


@pytest.mark.parametrize("upset", HARMLESS)
def test_those_who_wait_keep_their_search(upset):
    fill(home := grouped())
    upset(home)
    assert home.fetch(ask("e", "q", location=50)) == [
        ("match", "c-q-s", "e-q-s"),
        ("matched_elsewhere", "c-p-s"),
    ]
    assert home.fetch(ask("c", id="late")) == [("matched_elsewhere", "late")]


def test_version_5_opens_whole():
    home = grouped()
    home.changelog |= dict(line.split(b"\t") for line in FIXTURE.read_bytes().splitlines())
    home.restart()
    assert home.partition.loans.destination("away") == 3
    check_all_is_known(home)
    assert home.fetch(ask("e", "q", location=50))[1:] == [("matched_elsewhere", "c-p-s")]
    assert home.events[-1]["requests"][0]["search"] == "s"


def test_a_match_is_stored_only_while_it_is_someones_last():
    home = Home(**POOL | {"group": None})
    for pair in ("ab", "cd", "ac", "bd"):
        home.fetch(*(ask(player, search=pair) for player in pair))
        home.restart()
    stored = [each for each in map(json.loads, home.changelog.values()) if each["kind"] == "last"]
    assert sorted(sorted(each["teams"]) for each in stored) == [[["a"], ["c"]], [["b"], ["d"]]]


@pytest.mark.parametrize("restarts", [False, True])
def test_all_of_it_expires(restarts):
    fill(home := grouped())
    home.fetch({"type": "cancel", "group": "g", "player": "c"})
    home.now += 86_401
    if restarts:
        home.restart()
        home.now += 6
    home.settle()
    assert kinds(home) == {"position"}
    assert not any(each.byte_count() for each in home.partition._changelog.remembered.values())


def test_a_bug_in_the_other_pool_spoils_neither_the_match_nor_its_promise(monkeypatch):
    home = grouped()
    home.fetch(ask("a"), ask("a", "q"), ask("c", "q", location=50))
    policy = home.partition.engine.pools["q"].policy
    monkeypatch.setitem(policy._tickets, home.partition.engine.pools["q"].waiting["a-q-s"], None)
    home.receive(ask("b"))
    while home.partition.work(home.most_bytes) or home.partition.next_deadline() <= home.now:
        pass
    home.commit()
    assert home.stats.failures == ["q"]
    assert [event.get("reason") for event in home.events] == [None, "matched_elsewhere"]
    assert home.fetch(ask("d", "q", location=50)) == [("match", "c-q-s", "d-q-s")]
