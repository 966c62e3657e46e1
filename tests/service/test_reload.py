"""SIGHUP: first one partition by hand, and then the running service."""

import pytest

from streaming_matcher.config.loading import validate
from streaming_matcher.errors import ConfigError
from streaming_matcher.service.reloading import configure
from tests.support.home import NOW, Home

NEAR = {"penalty": 1e6, "max_distance": 1}


def ask(id, location, **fields):
    return {"id": id, "location": location} | fields


def test_a_closed_pool_keeps_its_policy_and_serves_those_who_wait():
    home = Home(**NEAR, max_wait=60)
    home.fetch(ask("a", 0), ask("b", 50))
    policy = home.partition.engine.pools["p"].policy
    home.reload(drain=True)
    assert home.fetch(ask("c", 0), {"type": "cancel", "id": "a"}) == [
        ("pool_closed",),
        ("cancel", "a"),
    ]
    home.reload()
    assert home.fetch(ask("c", 50)) == [("match", "b", "c")]
    assert home.partition.engine.pools["p"].policy is policy


def test_those_who_wait_keep_their_age_under_new_settings_and_leave_the_changelog():
    home = Home(**NEAR)
    home.fetch(ask("a", 0, data={"x": 1}), ask("b", 50))
    home.now += 7
    home.reload(max_distance=100)
    assert home.fetch() == [("match", "a", "b")]
    assert home.events[0]["requests"][0] == ask("a", 0, data={"x": 1}, timestamp=NOW, wait=7)
    assert not any(b"waiting" in key for key in home.changelog)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_changed_pool_remembers_ids_and_opponents_for_its_new_windows(restarts):
    home = Home(**NEAR, rematch_after=10, dedupe_window=10)
    home.fetch(ask("a", 0, player="ada"), ask("b", 0, player="bo"), {"type": "cancel", "id": "z"})
    home.reload(rematch_after=100, dedupe_window=100)
    home.now += 50
    home.fetch()
    if restarts:
        home.restart()
    again = ask("a", 0), ask("z", 9), ask("a2", 0, player="ada"), ask("b2", 0, player="bo")
    assert home.fetch(*again) == [("duplicate",), ("cancel", "z")]
    home.now += 51
    assert home.fetch() == [("match", "a2", "b2")]


@pytest.mark.parametrize("change", [{"name": "other"}, {"space": {"kind": "geo"}}])
def test_one_who_no_longer_fits_is_cancelled_once(change):
    home = Home(**NEAR, max_wait=60)
    home.fetch(ask("a", 0))
    home.reload(**change)
    assert home.fetch() == [("config_changed", "a")]
    home.now += 100
    assert home.fetch() == []
    home.restart()
    assert home.fetch() == []


@pytest.mark.parametrize("restarts", [False, True])
def test_a_pool_that_a_typo_removed_still_knows_a_resend_when_it_is_back(restarts):
    home = Home(**NEAR, rematch_after=3000, dedupe_window=3000)
    home.fetch(ask("a", 0, player="ada"), ask("b", 0, player="bo"), ask("c", 9))
    home.reload(name="typo", rematch_after=0, dedupe_window=1)
    home.now += 2000
    assert home.fetch() == [("config_changed", "c")]
    if restarts:
        home.restart()
    home.reload()
    again = ask("a", 0), ask("c", 9), ask("a2", 0, player="ada"), ask("b2", 0, player="bo")
    assert home.fetch(*again) == [("duplicate",), ("duplicate",)]


def test_a_pool_that_stays_away_leaves_nothing_behind():
    home = Home(**NEAR, rematch_after=30)
    home.fetch(ask("a", 0, player="ada"), ask("b", 0, player="bo"))
    home.reload(name="other")
    home.now += 601
    home.fetch()
    assert home.budget.used == 0 and not any(b'"p"' in each for each in home.changelog.values())


@pytest.mark.parametrize("restarts", [False, True])
def test_riders_do_not_meet_when_the_sides_are_taken_out(restarts):
    home = Home(**NEAR, sides={"rider": {}, "driver": {}})
    home.fetch(ask("a", 0, side="rider"), ask("b", 0, side="rider"))
    home.configure(sides=None)
    home.restart() if restarts else home.renew()
    assert home.fetch() == [("config_changed", "a"), ("config_changed", "b")]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_requests_limits_are_back_when_request_limits_is(restarts):
    home = Home(**NEAR, request_limits=True)
    home.fetch(ask("a", 0, player="ada", avoid=["bo"]))
    home.reload(request_limits=False)
    home.fetch()
    if restarts:
        home.restart()
    home.reload()
    assert home.fetch(ask("b", 0.9, player="bo")) == []
    assert home.fetch(ask("c", 0, player="cy")) == [("match", "a", "c")]


@pytest.mark.parametrize("change", [{}, {"seed": 2}])
def test_a_backlog_is_seen_again_and_its_cancels_still_win(change):
    home = Home(**NEAR)
    home.fetch(ask("a", 0))
    backlog = ask("b", 0), {"type": "cancel", "id": "a"}
    assert home.fetch(*backlog, has_more=True) == []
    home.reload(**change)
    assert home.position == 1
    assert home.fetch(ask("c", 0)) == [("cancel", "a"), ("match", "b", "c")]


def test_a_pool_changes_with_its_file_of_distances(tmp_path):
    file = tmp_path / "pings.csv"
    file.write_text(",eu,us\neu,0,80\nus,80,0\n")
    settings = validate({"pools": {"p": {"space": {"kind": "matrix", "file": str(file)}}}})
    first = configure(settings)
    assert configure(settings, first).blueprints["p"].format is first.blueprints["p"].format
    file.write_text(",eu,us\neu,0,90\nus,90,0\n")
    assert configure(settings, first).blueprints["p"].format.space.distance(0, 1) == 90
    with pytest.raises(ConfigError, match="no pool"):
        configure(validate({}), first)


def test_the_running_service_follows_its_file_with_no_takeover(deployment):
    pools = dict.fromkeys(("kept", "changed", "removed"), NEAR | {"policy": "immediate"})
    instance = deployment.configure(pools, partitions=2).run()
    deployment.send(*(ask(f"{p}-{at}", at, pool=p) for p in pools for at in (0, 50)))
    instance.wait_until_waiting(6)
    restores = instance.metric("matcher_restores_total")

    deployment.config.write_text("[pools.kept]\npenalti = 3\n")
    instance.reload("failed")
    assert "not reloaded" in instance.log() and "penalti" in instance.log()

    wider = pools["kept"] | {"max_distance": 9}
    closed = pools["kept"] | {"drain": True}
    deployment.configure({"kept": closed, "changed": wider, "added": wider}, session_timeout=9)
    instance.reload()
    assert deployment.outcome("changed-0")["type"] == "match"
    assert deployment.outcome("removed-50")["reason"] == "config_changed"
    deployment.send(ask("x", 0, pool="added"), ask("y", 0, pool="added"), ask("z", 0, pool="kept"))
    assert deployment.outcome("x")["type"] == "match"
    assert [e["reason"] for e in deployment.events(5) if "source" in e] == ["pool_closed"]

    instance.wait_until_waiting(2)
    gauges = {s.labels["pool"]: s.value for s in instance.samples("matcher_waiting_requests")}
    assert gauges == {"kept": 2, "changed": 0, "added": 0}
    assert 'pool="removed"' not in instance.get("/metrics")[1]
    assert instance.metric("matcher_restores_total") == restores
    assert "added 'added'; removed 'removed'; changed 'changed'; closed 'kept'" in instance.log()
    assert "need a restart, and are not in effect: kafka.session_timeout" in instance.log()
    assert instance.stop() == 0
