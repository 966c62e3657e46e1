"""What the service holds is bounded in bytes, and comes back."""

import gc
import tracemalloc
from collections import Counter
from contextlib import contextmanager

import pytest

from load_tests.bench.finite import write_graph
from load_tests.rig.waiting import wait_for
from tests.support.home import Home, Watched

APART = {"penalty": 1e6, "max_distance": 0.5}


@contextmanager
def kept_bytes():
    """Gives a function for how many more there are than at the start."""
    gc.collect()
    tracemalloc.start()
    try:
        yield lambda: (gc.collect(), tracemalloc.get_traced_memory()[0])[1]
    finally:
        tracemalloc.stop()


def test_what_a_client_puts_beside_a_location_is_not_kept():
    home = Watched(space={"kind": "geo"}, policy="immediate")
    junk = {"lat": 1, "lon": 2, "junk": [0] * 30_000}
    with kept_bytes() as kept:
        home.fetch(*({"id": n, "location": junk} for n in range(10)))
        assert home.metrics.pools["p"].players.by_outcome()["match"] == 10
        home.forget_the_topics()
        assert kept() < 50_000


def test_an_id_that_is_cancelled_again_and_again_takes_room_once():
    home = Home()
    with kept_bytes() as kept:
        for _ in range(100):
            home.fetch(*[{"type": "cancel", "id": "unknown"}] * 200)
            home.now += 1
        home.forget_the_topics()
        assert kept() < 50_000 and sum(map(len, home.changelog.values())) < 2000
    assert home.fetch({"id": "unknown", "location": 0}) == [("cancel", "unknown")]


@pytest.mark.parametrize(
    ("pool", "fields"),
    [
        ({"policy": "guarded", "acknowledge": True}, {}),
        ({"policy": "stilt-walker"}, {"data": "x" * 5000}),
        ({"policy": "window", "request_limits": True}, {"avoid": list(map(str, range(50)))}),
        ({"policy": "adaptive", "team_size": 2}, {}),
    ],
)
def test_the_bytes_that_are_counted_are_about_those_that_are_held(pool, fields):
    home = Home(**APART | pool)
    with kept_bytes() as kept:
        home.fetch(*({"id": n, "player": n, "location": 1e3 * n} | fields for n in range(1000)))
        home.forget_the_topics()
        assert 0.5 < kept() / home.budget.used < 1.2


def test_a_flooded_pool_is_full_and_leaves_the_others_room():
    home = Home(**APART, dedupe_window=10, max_wait=60, others={"q": {"policy": "immediate"}})
    home.budget.limit, home.most_bytes = 9_000_000, 200_000
    flood = [{"id": n, "pool": "p", "location": n, "data": "x" * 80_000} for n in range(200)]
    refused = Counter(home.fetch(*flood))[("pool_full",)]
    assert 7_500_000 < home.budget.used < 8_500_000 and 90 < refused < 110
    assert "max_memory" in home.events[-1]["message"]
    pair = ({"id": id, "pool": "q", "location": 0} for id in "ab")
    cancel = {"type": "cancel", "pool": "p", "id": 0}
    assert home.fetch(*pair, cancel) == [("match", "a", "b"), ("cancel", "0")]

    for _ in range(2):  # their waits end, and then the time for which their ids are kept
        home.now += 700
        home.settle()
    assert home.budget.used == 0
    assert home.fetch(flood[-1]) == []


@pytest.mark.parametrize(
    ("record", "count"),
    [({"location": 0}, 12_000), ({"type": "cancel"}, 12_000), ({}, 500)],
    ids=["matched", "early cancels", "waiting"],
)
def test_a_burst_within_one_transaction_stays_within_the_limit(record, count):
    home = Home(**APART, policy="immediate", others={"q": {"policy": "immediate"}})
    home.budget.limit, home.most_bytes = 1_000_000, 2**30
    burst = [{"id": n, "pool": "p"} | (record or {"location": n}) for n in range(count)]
    assert ("pool_full",) in home.fetch(*burst)
    assert 850_000 < home.budget.used < 900_000
    pair = ({"id": id, "pool": "q", "location": 0} for id in "ab")
    assert home.fetch(*pair) == [("match", "a", "b")]


@pytest.mark.slow
def test_old_pools_are_freed_after_a_reload_and_a_takeover(local_deployment, tmp_path):
    """Each graph takes about 50 MB."""
    deployment, file = local_deployment, tmp_path / "roads.csv"
    write_graph(file, 2500, seed=0)
    instance = deployment.configure(
        {"roads": {"space": {"kind": "graph", "file": str(file)}}}
    ).run()
    first = instance.resident_bytes()
    for seed in range(1, 4):
        write_graph(file, 2500, seed)
        instance.reload()
        stale = deployment.topics.producer(transactional_id=deployment.kafka["group_id"] + "-0")
        stale.init_transactions(60)
        deployment.send(b"fenced")
        deployment.events(seed)
    assert instance.metric("matcher_restores_total") == 4
    wait_for(lambda: instance.resident_bytes() < first + 30 * 2**20, "the memory to come back")
