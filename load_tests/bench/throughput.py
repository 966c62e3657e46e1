"""Requests a second through a backlog, judged by the offsets that each contender commits."""

import time
from collections import defaultdict
from contextlib import ExitStack
from statistics import median

import psutil

from load_tests.bench.contenders import POLICIES
from load_tests.bench.figures import against, median_and_range
from load_tests.bench.preload import at, preloaded
from load_tests.bench.seats import MOBA, moba_requests
from load_tests.bench.spaces import RATINGS, party, rating, spaces_in
from load_tests.rig.waiting import wait_for

_MOST_SECONDS = 15  # of a round, for the slower contenders, which need not finish
_IDLE_SECONDS = 10
_TARGETS = {"line": 2, "rating × region": 1.5, "geo": 1}  # for `guarded`, in times the peer


def _traffic(folder):
    """Each kind of pool's keys, and a way to draw its requests."""
    spaces, usual = spaces_in(folder), {"space": RATINGS, "penalty": 120}
    return {name: (spaces[name][0], at(spaces[name][1])) for name in _TARGETS} | {
        "sides": (
            usual | {"sides": {"a": {}, "b": {}}},
            lambda r: {"location": rating(r), "side": r.choice("ab")},
        ),
        "5v5": (usual | {"team_size": 5}, party),
        "5v5, pings and roles": (MOBA, moba_requests()),
    }


def throughput(arena, rounds, requests):
    rates, left, kinds = defaultdict(list), defaultdict(list), _traffic(arena.folder)
    others = ["ceiling", *(["peer"] if arena.pythons["peer"] else [])]
    runs = [(name, "line") for name in (*others, *POLICIES)]
    runs += [("guarded" if kind in _TARGETS else "adaptive", kind) for kind in list(kinds)[1:]]
    with ExitStack() as stack:
        topics = {
            kind: stack.enter_context(preloaded(arena.address, requests, draw=draw))
            for kind, (_, draw) in kinds.items()
        }
        for number in range(rounds):
            for name, kind in runs:
                with arena.running(name, topics[kind], **kinds[kind][0]) as deployment:
                    seconds = _MOST_SECONDS if name == "peer" or kind not in _TARGETS else 600
                    rates[name, kind].append(_drain(deployment, requests, seconds))
                    for instance in deployment.instances:
                        # A pool that fails gives up on its queue, which is quick.
                        assert not instance.metric("matcher_pool_failures_total"), instance.log()
                        left[name, kind].append(instance.metric("matcher_waiting_requests"))
                    if name in POLICIES and kind == "line" and number == 0:
                        _audit(deployment, requests)

    for (name, kind), values in rates.items():
        figures = [median_and_range(values, ",.0f")]
        if name in POLICIES:
            figures.append(f"{median(left[name, kind]):,.0f} still wait")
        for other in others if name in POLICIES else ():
            ratios = [a / b for a, b in zip(values, rates[other, "line"], strict=True)]
            has_target = (name, other) == ("guarded", "peer")
            ratio = (
                against(ratios, least=_TARGETS[kind]) if has_target else median_and_range(ratios)
            )
            figures.append(f"÷ {other}: {ratio}")
        yield f"{name}, {kind}: requests a second", "; ".join(figures)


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
