"""The service's resident memory: for each waiting request, and over a long run."""

from functools import partial

from load_tests.bench.contenders import POLICIES
from load_tests.bench.preload import at, preloaded, produce
from load_tests.rig.waiting import wait_for

_WAITING = 300_000
_MOST_BYTES = 1200
_LONG_RUN = 5_000_000
_SHORT_MEMORY = 2  # seconds of dedupe_window, so that it fills early in the run


def memory(arena, *_):
    for policy in POLICIES:
        with (
            preloaded(arena.address, 0) as topic,
            arena.running(policy, topic, penalty=1e9) as deployment,
        ):
            instance = deployment.instances[0].wait_until_ready()
            before = instance.resident_bytes()
            produce(deployment.topics, topic, _WAITING, draw=at(lambda r: r.uniform(-1e12, 1e12)))
            wait_for(partial(_has_read, deployment, _WAITING), "the requests", 300)
            each = (instance.resident_bytes() - before) / instance.metric(
                "matcher_waiting_requests"
            )
        verdict = f"target under {_MOST_BYTES:,}: {'met' if each < _MOST_BYTES else 'MISSED'}"
        yield f"{policy}: bytes a waiting request", f"{each:,.0f}; {verdict}"


def long_run(arena, *_):
    with preloaded(arena.address, _LONG_RUN) as topic:
        for policy in POLICIES:
            with arena.running(policy, topic, dedupe_window=_SHORT_MEMORY) as deployment:
                sizes = []
                for read in range(_LONG_RUN // 5, _LONG_RUN + 1, _LONG_RUN // 5):
                    wait_for(partial(_has_read, deployment, read), "the backlog", 600, 0.2)
                    sizes.append(deployment.instances[0].resident_bytes() / 2**20)
            yield f"{policy}: MiB after each million", ", ".join(f"{size:.0f}" for size in sizes)


def _has_read(deployment, count):
    return deployment.committed() >= count
