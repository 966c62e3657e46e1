"""Requests a second through a backlog, judged by the offsets that each contender commits."""

import json
import time
from collections import defaultdict
from itertools import islice
from statistics import median

import psutil

from load_tests.bench.contenders import POLICIES
from load_tests.bench.preload import preloaded
from load_tests.rig.waiting import wait_for

_PEER_SECONDS = 10  # it need not finish
_IDLE_SECONDS = 10
_LEAF = 0.001


def throughput(arena, rounds, requests):
    rates, waiting, same_leaf = (defaultdict(list) for _ in range(3))
    with preloaded(arena.address, requests) as topic:
        for _ in range(rounds):
            for name in ("ceiling", *(["peer"] if arena.pythons["peer"] else []), *POLICIES):
                with arena.running(name, topic) as deployment:
                    rate, queue = _drain(
                        deployment, requests, _PEER_SECONDS if name == "peer" else 600
                    )
                    rates[name].append(rate)
                    if name in POLICIES:
                        waiting[name].append(queue)
                        same_leaf[name].append(_same_leaf_share(deployment))
                        _audit(deployment, requests)
    rate = {name: median(values) for name, values in rates.items()}
    for name, values in rates.items():
        yield (
            f"{name}, requests a second",
            f"{rate[name]:,.0f} ({min(values):,.0f}–{max(values):,.0f})",
        )
    for name in POLICIES:
        yield f"{name}: waiting", f"{median(waiting[name]):,.0f}"
        yield f"{name}: matches within a leaf's width", f"{median(same_leaf[name]):.1%}"
        for other in sorted(rate.keys() - POLICIES):
            yield f"{name} ÷ {other}", f"{rate[name] / rate[other]:.2f}"
    yield "adaptive ÷ stilt-walker", f"{rate['adaptive'] / rate['stilt-walker']:.2f}"


def many_pools(arena, rounds, requests):
    pools = [f"pool-{number}" for number in range(1000)]
    one, many, idle = [], [], []
    with (
        preloaded(arena.address, requests) as single,
        preloaded(arena.address, requests, pools, 32) as spread,
    ):
        for _ in range(rounds):
            with arena.running("stilt-walker", single) as deployment:
                one.append(_drain(deployment, requests)[0])
            with arena.running("stilt-walker", spread, pools, 32) as deployment:
                many.append(_drain(deployment, requests)[0])
                _audit(deployment, requests)
    with (
        preloaded(arena.address, 0, pools, 32) as silent,
        arena.running("stilt-walker", silent, pools, 32) as deployment,
    ):
        process = psutil.Process(deployment.instances[0].wait_until_ready().process.pid)
        idle = [process.cpu_percent(_IDLE_SECONDS) for _ in range(rounds)]
    yield "1,000 pools on 32 partitions, requests a second", f"{median(many):,.0f}"
    yield "1,000 pools ÷ one pool", f"{median(many) / median(one):.2f}"
    yield "1,000 pools, idle: share of a core", f"{median(idle):.1f}%"


def _drain(deployment, requests, most_seconds=600):
    """The rate from the first commit on, and how many waited half-way."""
    first = last = wait_for(deployment.committed, "the first commit")
    started = ended = time.monotonic()
    waiting = None
    while last < requests and time.monotonic() < started + most_seconds:
        time.sleep(0.03)
        if (offset := deployment.committed()) > last:
            last, ended = offset, time.monotonic()
        if waiting is None and last > requests / 2 and len(deployment.pools) == 1:
            waiting = sum(each.metric("matcher_waiting_requests") for each in deployment.instances)
    return (last - first) / (ended - started), waiting


def _same_leaf_share(deployment):
    records = islice(deployment.topics.read_all(deployment.events_topic), 100_000)
    distances = [json.loads(record.value()).get("distance", 1) for record in records]
    return sum(distance <= _LEAF for distance in distances) / len(distances)


def _audit(deployment, requests):
    """A restart with a tiny `max_wait` gives those still waiting their outcome."""
    assert deployment.instances[0].stop() == 0
    pools = deployment.pools
    deployment.configure({name: pool | {"max_wait": 0.001} for name, pool in pools.items()})
    finisher = deployment.run()
    finisher.wait_until_waiting(0)
    assert finisher.stop() == 0
    report = deployment.audit()
    report.problems.pop("past max_wait", None)  # it was not set while they were matched
    assert report.requests == requests and not report.faults(), report.faults()
