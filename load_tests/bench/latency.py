"""From producing a request that matches at once to reading its committed event. Open loop."""

import threading
import time
from collections import defaultdict
from contextlib import closing
from random import Random
from statistics import median

import numpy as np
import orjson

from load_tests.bench.contenders import POLICIES
from load_tests.bench.figures import median_and_range
from load_tests.bench.preload import preloaded
from load_tests.bench.spaces import rating

_RATE = 1000
_WARM_UP = 4
_SECONDS = 12


def latency(arena, rounds, _):
    figures = defaultdict(list)
    for _ in range(rounds):
        for name in ("ceiling", *POLICIES):
            with preloaded(arena.address, 0) as topic, arena.running(name, topic) as deployment:
                for instance in deployment.instances:
                    instance.wait_until_ready()
                p50, p99 = np.percentile(_delays(deployment), [50, 99])
                figures[f"{name}: p50"].append(p50)
                figures[f"{name}: p99"].append(p99)
                for instance in deployment.instances:
                    commits = instance.metric("matcher_commit_seconds_count")
                    mean = instance.metric("matcher_commit_seconds_sum") / commits
                    figures[f"{name}: mean commit"].append(mean)
                    figures[f"{name}: p99 timer lateness, at most"].append(_lateness(instance))
    for name, values in figures.items():
        yield name, f"{1000 * median(values):.1f} ms"
    for name in POLICIES:
        ratios = np.divide(figures[f"{name}: p99"], figures["ceiling: p99"])
        yield f"{name} ÷ ceiling, p99", median_and_range(ratios)


def _delays(deployment):
    due = {}  # counted from when a request should have gone, so a slow sender hides nothing
    delays = []
    with closing(deployment.topics.consumer(deployment.events_topic)) as consumer:
        sender = threading.Thread(target=_send, args=(deployment, due))
        sender.start()
        while (record := consumer.poll(0.5)) or sender.is_alive():
            if record is not None:
                now, event = time.monotonic(), orjson.loads(record.value())
                id = event.get("requests", [event])[-1]["id"]
                if id in due and event.get("distance", 0) == 0:
                    delays.append(now - due.pop(id))
    return delays


def _send(deployment, due):
    """Every fourth request repeats the location before it. The others keep timers running."""
    random, producer = Random(1), deployment.topics.producer(linger_ms=0)
    started = time.monotonic()
    location = None
    for number in range(_RATE * (_WARM_UP + _SECONDS)):
        moment = started + number / _RATE
        time.sleep(max(0, moment - time.monotonic()))
        if number % 4 < 3:
            location = rating(random)
        elif number >= _RATE * _WARM_UP:
            due[str(number)] = moment
        request = {"id": str(number), "location": location, "timestamp": time.time()}
        producer.produce(deployment.requests_topic, orjson.dumps(request), "blitz")
    producer.flush(30)


def _lateness(instance):
    """The upper bound of the histogram's bucket that holds the 99th percentile."""
    buckets = instance.samples("matcher_timer_lateness_seconds_bucket")
    return min(float(b.labels["le"]) for b in buckets if b.value >= 0.99 * buckets[-1].value)
