"""The changelog has each waiting request, and no finished one, whichever object stands for it."""

import json

import pytest

from streaming_matcher.service.partition import dismantle
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.topics import Layout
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


def test_a_pool_that_is_replaced_while_the_changelog_is_written_anew_is_written_too():
    home = Home(**NEAR, others={"first": NEAR})
    home.reload(name="other")
    home.reload()  # so that `p` is now the last pool to be written
    home.fetch(*(ask(str(n), 10 * n) | {"pool": "first"} for n in range(5)))
    home.fetch(ask("a") | {"pool": "p"})
    before, settings = stored(home), home.routes.settings
    layout = Layout(1, 1, 60, {settings.changelog_topic: "a new id"})

    home.changelog.clear()
    home.routes = Routes(settings, layout, home.routes.blueprints)
    home.renew()
    while not stored(home):
        home.partition.work(1000)
        home.commit()
    assert "a" not in stored(home)

    home.configure(max_distance=2)
    home.routes = Routes(settings, layout, home.routes.blueprints)
    home.renew()
    home.commit()
    [retired] = home.stats.retired
    list(dismantle(retired, home.now))  # as the janitor does after that commit
    assert home.fetch() == []
    assert stored(home) == before


def test_a_rewrite_is_not_called_whole_while_some_are_still_owed_their_cancel():
    home = Home(**NEAR)
    home.fetch(*(ask(str(n), 10 * n) for n in range(50)))
    home.changelog.clear()
    home.configure(name="other")
    settings = home.routes.settings
    layout = Layout(1, 1, 60, {settings.changelog_topic: "a new id"})
    home.routes = Routes(settings, layout, home.routes.blueprints)
    home.renew()
    home.commit()
    while not home.stats.ends_a_rewrite:
        home.partition.work(1000)
        home.commit()
    assert [event["reason"] for event in home.events] == ["config_changed"] * 50
