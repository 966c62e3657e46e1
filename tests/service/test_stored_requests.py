"""The changelog has each waiting request, and no finished one, whichever object stands for it."""

import json

import pytest

from tests.support.home import Home

NEAR = {"penalty": 1e6, "max_distance": 1}


def ask(id, location=0):
    return {"id": id, "location": location}


def stored(home):
    records = map(json.loads, home.changelog.values())
    return {each["id"]: each["location"] for each in records if each["kind"] == "waiting"}


def take_in_without_a_commit(home, *values):
    home.receive(*values)
    while home.partition.work(home.most_bytes):
        pass


@pytest.mark.parametrize("commits", [False, True])
def test_a_reload_that_copies_requests_before_they_are_stored(commits):
    home = Home(**NEAR)
    take_in_without_a_commit(home, ask("a"), ask("b", 50), ask("c", 500))
    home.configure(max_distance=100)
    renewal = home.renewal()
    for _ in "abc":
        next(renewal)
    if commits:
        home.commit()
    list(renewal)
    assert home.fetch() == [("match", "a", "b")]
    assert stored(home) == {"c": 500}


def test_a_restored_request_that_ends_in_the_first_transaction_is_deleted():
    home = Home(**NEAR)
    home.fetch(ask("a"), ask("c", 500))
    home.restart()
    assert home.fetch(ask("b")) == [("match", "a", "b")]
    assert stored(home) == {"c": 500}


@pytest.mark.parametrize("change", [{"name": "other"}, {"space": {"kind": "geo"}}])
def test_one_who_no_longer_fits_at_a_restart_is_cancelled_once(change):
    home = Home(**NEAR)
    home.fetch(ask("a"))
    home.configure(**change)
    home.restart()
    assert home.fetch() == [("config_changed", "a")]
    assert stored(home) == {}
    home.restart()
    assert home.fetch() == []


def test_an_id_that_is_used_again_during_a_reload_is_stored_as_the_new_request():
    home = Home(**NEAR, dedupe_window=0)
    home.fetch(ask("a"))
    home.configure(max_distance=2)
    renewal = home.renewal()
    next(renewal)
    take_in_without_a_commit(home, {"type": "cancel", "id": "a"}, ask("a", 500))
    list(renewal)
    assert home.fetch() == [("cancel", "a")]
    assert stored(home) == {"a": 500}
