"""PUTs a second through the gateway, beside a handler that only produces. Closed loop."""

import asyncio
import time
from collections import defaultdict
from itertools import count, cycle
from random import Random
from statistics import median
from typing import NamedTuple

import numpy as np
import orjson

from load_tests.bench.bare_handler import BareHandler
from load_tests.bench.connections import connected, message
from load_tests.bench.figures import against, median_and_range
from load_tests.bench.preload import preloaded
from load_tests.bench.seats import MOBA, moba_requests
from load_tests.bench.spaces import plain
from load_tests.rig.gateway import Gateway

_LEAST_RATIO = 0.5
_CONNECTIONS = 64
_WARM_UP, _SECONDS = 4, 8
_BODIES = 20_000
_SERVERS = {"bare handler": BareHandler, "gateway": Gateway}


class Round(NamedTuple):
    rate: float
    server_cpu: float  # for a request
    client_cpu: float
    taken_in: float  # the share of all requests that the service had read by the end


def puts(arena, rounds):
    pools = {
        "ratings": ("guarded", {}, plain),
        "pings and roles": ("adaptive", MOBA, moba_requests()),
    }
    for name, (policy, keys, draw) in pools.items():
        random, results = Random(1), defaultdict(list)
        bodies = [draw(random) for _ in range(_BODIES)]
        for number in range(rounds):
            for server in sorted(_SERVERS, reverse=number % 2):
                with (
                    preloaded(arena.address, 0) as topic,
                    arena.running(policy, topic, **keys) as deployment,
                ):
                    results[server].append(_round(deployment, _SERVERS[server], bodies))
        for server, each in results.items():
            rates, server_cpu, client_cpu, taken_in = zip(*each, strict=True)
            yield f"{name}, {server}: PUTs a second", median_and_range(rates, ",.0f")
            cpu = f"{1e6 * median(server_cpu):.0f} µs, and {1e6 * median(client_cpu):.0f} µs"
            yield "  CPU time a PUT: the server's, and the client's", cpu
            yield "  share that the service had read by the end", f"{median(taken_in):.0%}"
        ours, bare = ([each.rate for each in results[s]] for s in ("gateway", "bare handler"))
        yield f"{name}: gateway ÷ bare handler", against(np.divide(ours, bare), least=_LEAST_RATIO)


def _round(deployment, kind, bodies):
    """Only one server runs, since an idle gateway would still follow the events."""
    service, server = deployment.instances[0].wait_until_ready(), deployment.run(kind)
    messages = _messages(bodies)

    async def measure():
        async with connected(server, _CONNECTIONS) as connections:
            early = await _flood(connections, messages, _WARM_UP)
            before = np.array([time.monotonic(), server.cpu_seconds(), time.thread_time()])
            sent = await _flood(connections, messages, _SECONDS)
            spent = (time.monotonic(), server.cpu_seconds(), time.thread_time()) - before
        taken_in = service.metric("matcher_requests_total") / (early + sent)
        return Round(sent / spent[0], *spent[1:] / sent, taken_in)

    result = asyncio.run(measure())
    assert not service.metric("matcher_rejected_total"), "the service rejected some"
    return result


def _messages(bodies):
    """Each has an id and players of its own."""
    marked = [orjson.dumps(body).replace(b'"player":"', b'"player":"#-')[1:] for body in bodies]
    for number, body in zip(count(), cycle(marked)):
        whole = b'{"id":"r%d","pool":"blitz",%b' % (number, body.replace(b"#", b"%d" % number))
        yield message("PUT", f"/v1/pools/blitz/requests/r{number}", whole)


async def _flood(connections, messages, seconds):
    end = time.monotonic() + seconds

    async def keep_calling(connection):
        calls = 0
        while time.monotonic() < end:
            response = await connection.call(next(messages))
            assert response.status in (200, 202), response
            calls += 1
        return calls

    return sum(await asyncio.gather(*map(keep_calling, connections)))
