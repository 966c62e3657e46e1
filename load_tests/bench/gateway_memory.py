"""A gateway that starts with many outcomes in the window: how long it takes, and its memory."""

import time
from collections import defaultdict

from load_tests.bench.figures import median_and_range
from load_tests.bench.preload import preloaded, produce
from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for

_POOL = {"max_wait": 1, "dedupe_window": 3600}


def remembering(arena, rounds, requests):
    with (
        preloaded(arena.address, 0) as topic,
        arena.running("stilt-walker", topic, **_POOL) as deployment,
    ):
        service = deployment.instances[0].wait_until_ready()
        empty = [_start(deployment, 0) for _ in range(rounds)]
        produce(deployment.topics, topic, requests)
        wait_for(lambda: deployment.committed() >= requests, "the requests", 600, 0.2)
        service.wait_until_waiting(0)
        assert service.stop() == 0
        full = [_start(deployment, requests) for _ in range(rounds)]

    figures = defaultdict(list)
    for (quick, small, _), (slow, large, counted) in zip(empty, full, strict=True):
        figures["seconds until ready, with nothing to read", ".1f"].append(quick)
        figures[f"seconds until ready, with {requests:,} requests", ".1f"].append(slow)
        figures["resident MB, with nothing remembered", ".0f"].append(small / 1e6)
        figures["resident bytes a remembered request", ".0f"].append((large - small) / requests)
        figures["  as matcher_gateway_memory_bytes has it", ".0f"].append(counted / requests)
    for (name, spec), values in figures.items():
        yield name, median_and_range(values, spec)


def _start(deployment, requests):
    """The seconds that it takes, its resident bytes, and the bytes that it counts."""
    started = time.monotonic()
    gateway = deployment.start(Gateway)
    wait_for(gateway.is_ready, "/readyz", 300, interval=0.05)
    seconds, resident = time.monotonic() - started, gateway.resident_bytes()
    assert gateway.metric("matcher_gateway_remembered_requests") == requests
    counted = gateway.metric("matcher_gateway_memory_bytes")
    gateway.kill()
    return seconds, resident, counted
