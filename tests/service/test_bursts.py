"""However much falls due at once, each transaction is small and each turn is short."""

import asyncio
import itertools
from collections import Counter
from random import Random
from types import SimpleNamespace

import pytest
import rustworkx

from load_tests.rig.clusters import local_cluster, write_quota
from load_tests.rig.deployment import Deployment
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.service import commit_size
from tests.support.home import Home

LARGE = "x" * 80_000
APART = {"space": {"kind": "line"}, "penalty": 1e6, "max_distance": 0.5}
LIMIT = 2**20


def large(count, **fields):
    return [{"id": n, "location": n, "data": LARGE} | fields for n in range(count)]


def time_out(home):
    home.now += 61
    return "max_wait", home.settle()


def outage(home):
    home.now += 61
    home.restart()
    return "max_wait", home.settle()


def small_partners(home):
    return "match", home.fetch(*({"id": f"to-{n}", "location": n} for n in range(200)))


def small_cancels(home):
    return "cancel", home.fetch(*({"type": "cancel", "id": n} for n in range(200)))


def removal(home):
    home.reload(name="other")
    return "config_changed", home.settle()


def one_wave(home):
    home.reload(policy="batch", max_distance=5, max_wait=None)
    home.settle()
    home.now += 5
    return "match", home.settle() * 2


@pytest.mark.parametrize(
    "burst", [time_out, outage, small_partners, small_cancels, removal, one_wave]
)
def test_no_transaction_is_much_over_its_limit(burst):
    home = Home(**APART, max_wait=60)
    home.most_bytes = LIMIT
    home.fetch(*large(200))
    reason, events = burst(home)
    assert Counter(event[0] for event in events) == {reason: 200}
    assert max(home.sizes) < 1.5 * LIMIT
    assert not any(b"waiting" in key for key in home.changelog)


def test_a_burst_in_one_pool_leaves_room_for_the_others():
    home = Home(**APART, max_wait=60, others={"q": {"penalty": 1e6, "max_wait": 60.5}})
    home.most_bytes = LIMIT
    home.fetch(*large(200, pool="p"), {"id": "timer", "pool": "q", "location": 1e9})
    home.now += 61
    events = home.fetch(*({"id": id, "pool": "q", "location": 0} for id in "ab"))
    assert {("max_wait", "timer"), ("match", "a", "b")} <= set(events[:10])


@pytest.mark.parametrize("seconds", [0.01, 1.5])
def test_transactions_shrink_after_a_failure_and_grow_back_even_on_a_slow_cluster(
    monkeypatch, seconds
):
    clock, size = itertools.count(step=seconds), commit_size.CommitSize()
    monkeypatch.setattr(commit_size, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    cluster, most = Cluster(KafkaSettings()), size.limit

    async def commit():
        with pytest.raises(TimeoutError):
            async with size.committing(cluster, 100_000):
                raise TimeoutError
        assert size.limit == 25_000
        for _ in range(70):
            async with size.committing(cluster, size.limit):
                pass

    asyncio.run(commit())
    assert size.limit == most


def test_a_large_wave_comes_in_small_steps_and_is_nearly_as_good(monkeypatch):
    home, random = Home(policy="batch", penalty=1e6), Random(1)
    places = sorted(random.uniform(0, 3000) for _ in range(3000))
    home.fetch(*({"id": n, "location": at} for n, at in enumerate(random.sample(places, 3000))))
    solve, sizes = rustworkx.max_weight_matching, []
    monkeypatch.setattr(
        rustworkx,
        "max_weight_matching",
        lambda graph, **options: sizes.append(len(graph)) or solve(graph, **options),
    )
    home.now += 5
    events = home.settle()
    assert max(sizes) < 500 and len(events) > 1470
    least = sum(b - a for a, b in zip(places[::2], places[1::2], strict=True))
    assert sum(event["distance"] for event in home.events) < 1.1 * least


@pytest.mark.slow
def test_fourteen_thousand_at_once_under_batch(deployment):
    instance = deployment.configure({"blitz": {"policy": "batch", "penalty": 5}}).run()
    random = Random(1)
    deployment.send(*({"id": n, "location": random.gauss(1500, 300)} for n in range(14_000)))
    report = deployment.audit_once_drained()
    assert (report.requests, report.faults()) == (14_000, {}) and report.events["match"] > 6900
    assert instance.metric("matcher_restores_total") == 1


@pytest.mark.slow
@pytest.mark.parametrize(("count", "quota"), [(2000, 6e6), (75, 2e5)])
def test_a_burst_gets_through_a_brokers_quota(tmp_path, count, quota):
    """The second is too slow even for one transaction of the usual size."""
    with local_cluster(1) as [broker], Deployment(broker.address, tmp_path) as deployment:
        pools = {"p": APART | {"policy": "immediate"}, "q": {}}
        instance = deployment.configure(pools).run()
        deployment.send(*large(count, pool="p"))
        instance.wait_until_waiting(count)
        with write_quota(broker, quota):
            deployment.configure(pools | {"p": pools["p"] | {"max_wait": 0.001}})
            instance.reload()
            deployment.send(*({"id": id, "pool": "q", "location": 0} for id in "ab"))
            events = deployment.events(count + 1, timeout=200)
        assert Counter(event["type"] for event in events) == {"cleared": count, "match": 1}
        assert not deployment.audit().faults()
