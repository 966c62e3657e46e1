"""Requests a second through a backlog, judged by the offsets that each contender commits."""

import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import median

import psutil

from load_tests.bench.contenders import POLICIES
from load_tests.bench.figures import median_and_range
from load_tests.bench.preload import preloaded
from load_tests.bench.spaces import spaces_in
from load_tests.rig.waiting import wait_for

_PEER_SECONDS = 10  # it need not finish
_IDLE_SECONDS = 10


def throughput(arena, rounds, requests):
    rates, kinds = defaultdict(list), spaces_in(arena.folder)
    others = ["ceiling", *(["peer"] if arena.pythons["peer"] else [])]
    runs = [(name, "line") for name in (*others, *POLICIES)]
    runs += [("guarded", "geo"), ("guarded", "rating × region")]
    with ExitStack() as stack:
        topics = {
            space: stack.enter_context(preloaded(arena.address, requests, locate=kinds[space][1]))
            for space in dict.fromkeys(space for _, space in runs)
        }
        for number in range(rounds):
            for name, space in runs:
                with arena.running(name, topics[space], **kinds[space][0]) as deployment:
                    seconds = _PEER_SECONDS if name == "peer" else 600
                    rates[name, space].append(_drain(deployment, requests, seconds))
                    if name in POLICIES and space == "line" and number == 0:
                        _audit(deployment, requests)

    for (name, space), values in rates.items():
        figures = [median_and_range(values, ",.0f")]
        for other in others if name in POLICIES else ():
            ratios = [a / b for a, b in zip(values, rates[other, "line"], strict=True)]
            figures.append(f"{median(ratios):.2f} × {other}")
        yield f"{name}, {space}: requests a second", ", ".join(figures)


def many_pools(arena, rounds, requests):
    pools = [f"pool-{number}" for number in range(1000)]
    one, many, idle = [], [], []
    with (
        preloaded(arena.address, requests) as single,
        preloaded(arena.address, requests, pools, 32) as spread,
    ):
        for _ in range(rounds):
            with arena.running("stilt-walker", single) as deployment:
                one.append(_cpu_to_match(deployment, requests))
            with arena.running("stilt-walker", spread, pools, 32) as deployment:
                many.append(_cpu_to_match(deployment, requests))
                _audit(deployment, requests)
    with (
        preloaded(arena.address, 0, pools, 32) as silent,
        arena.running("stilt-walker", silent, pools, 32) as deployment,
    ):
        process = psutil.Process(deployment.instances[0].wait_until_ready().process.pid)
        idle = [process.cpu_percent(_IDLE_SECONDS) for _ in range(rounds)]
    ratios = [a / b for a, b in zip(many, one, strict=True)]
    yield "1,000 pools on 32 partitions ÷ one pool: CPU time", median_and_range(ratios)
    yield "1,000 pools, idle: share of a core", f"{median(idle):.1f}%"


def _drain(deployment, requests, most_seconds=600):
    """The rate from the first commit on."""
    first = last = wait_for(deployment.committed, "the first commit")
    started = ended = time.monotonic()
    while last < requests and time.monotonic() < started + most_seconds:
        time.sleep(0.03)
        if (offset := deployment.committed()) > last:
            last, ended = offset, time.monotonic()
    return (last - first) / (ended - started)


def _cpu_to_match(deployment, requests):
    """From the start until nine in ten have an outcome. Offsets alone would not do: with several
    partitions, a whole backlog can be taken in and held before any of it is matched."""
    _drain(deployment, requests)
    instance = deployment.instances[0]
    wait_for(
        lambda: instance.metric("matcher_waiting_requests") <= requests / 10,
        "the matches",
        interval=1,  # a scrape takes CPU time too
    )
    return instance.cpu_seconds()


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
