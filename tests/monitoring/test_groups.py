"""What the metrics and the live page say of a pool that the rest of its group starves."""

import json

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher.monitoring.metrics import TransactionStats
from streaming_matcher.service.routes import partition_for
from tests.support.browser import opened
from tests.support.home import Watched
from tests.support.scrapes import series, text_of

GROUP = "<b>games"
DUEL = {"policy": "immediate", "penalty": 1e6, "max_distance": 0.01}
SQUADS = {"team_size": 2, "policy": "window", "penalty": 1e6, "max_distance": 0.01}


def test_those_who_were_matched_elsewhere_flatter_no_figure():
    grouped = {"group": GROUP}
    home = Watched(others={"duel": DUEL | grouped}, **SQUADS | grouped | {"max_wait": 60})
    players = [{"player": n, "search": "s", "location": 0} for n in range(4)]
    home.show(*(each | {"pool": "p"} for each in [{"location": 9}, *players[:2]]))
    home.now += 1
    home.show(*(each | {"pool": "duel"} for each in players))
    home.now += 59
    shown = home.show(players[2] | {"pool": "p"})  # it is late

    assert (shown["group"], shown["matched_elsewhere"]) == (GROUP, 3)
    assert (shown["ended"], shown["share_cleared"]) == (1, 1)
    costs = shown["history"][-1]
    assert (shown["mean_wait"], costs["wait"], costs["penalty"]) == (60, 60, 1e6)
    assert [(each["mean_wait"], each["share_cleared"]) for each in shown["cohorts"]] == [(60, 1)]
    elsewhere = series(home, "matched_elsewhere_total", "pool", "group")
    assert elsewhere == {("p", GROUP): 3, ("duel", GROUP): 0}
    assert series(home, "outcomes_total", "pool", "outcome")["p", "cancelled"] == 3
    assert series(home, "wait_seconds_count", "pool") == {("p",): 1, ("duel",): 4}
    costs = series(home, "cost_seconds_total", "pool", "component")
    assert costs["p", "matched_elsewhere"] == 2
    assert sum(costs.values()) == sum(event["cost"] for event in home.events)


def test_without_a_group_there_is_no_word_of_one():
    assert "elsewhere" not in text_of(Watched(sides={"a": {}, "b": {}}))


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_pool_that_moves_within_an_instance_is_here_whichever_partition_reports_first(order):
    metrics, moved = Watched().metrics, Watched().metrics.owned
    for partition in order:
        metrics.committed(partition, TransactionStats(owned=moved if partition else {}), 0)
    assert metrics.owned == moved
    metrics.released(1)
    assert metrics.owned == {}


def test_a_pool_is_counted_once_and_shown_where_it_runs_as_it_moves(local_deployment):
    deployment, pools = local_deployment, {"duel": DUEL, "squads": SQUADS}
    assert [partition_for(name.encode(), 2) for name in (*pools, GROUP)] == [0, 1, 0]
    deployment.configure(pools, partitions=2)
    instances = [deployment.start(), deployment.start()]
    deployment.wait_until_settled(instances)
    venue, home = sorted(instances, key=lambda each: min(each.partitions()))

    def regroup(**group):
        deployment.configure({name: pool | group for name, pool in pools.items()})
        for instance in instances:
            instance.reload()

    def wait_until_on(owner, waiting):
        def shown(instance):
            [pool] = json.loads(instance.get("/live?filter=squads")[1])["pools"]
            gauge = instance.metric("matcher_waiting_requests", pool="squads")
            return pool["is_here"], pool.get("waiting"), gauge

        wanted = [(True, waiting, waiting) if i is owner else (False, None, 0) for i in instances]
        wait_for(lambda: list(map(shown, instances)) == wanted, f"{waiting} to wait there")

    def send(pool, *players):
        requests = ({"id": p, "pool": pool, "player": p, "location": 0, "odd": 1} for p in players)
        deployment.send(*requests, partition=partition_for(pool.encode(), 2))

    send("squads", "ada", "bo")
    wait_until_on(home, 2)
    regroup(group=GROUP)
    wait_until_on(venue, 2)
    send("squads", "cy")
    wait_until_on(venue, 3)
    send("duel", "ada", "bo")
    wait_until_on(venue, 1)
    assert venue.metric("matcher_matched_elsewhere_total", pool="squads", group=GROUP) == 2
    for name in ("matcher_requests_total", "matcher_unknown_fields_total"):
        assert [each.metric(name, pool="squads") for each in (home, venue)] == [2, 1]

    with opened(f"http://{venue.address}/") as page:
        section = page.locator("section", has_text="squads")
        section.locator("[data-column=matched_elsewhere]", has_text="100%").wait_for()
        assert f"group {GROUP}" in section.locator(".policy").inner_text()
        assert section.locator("[data-column=mean_wait] dd").inner_text() == "–"
        assert page.locator("b").count() == 0

    regroup()
    wait_until_on(home, 1)
