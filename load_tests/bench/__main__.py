import argparse
import os
import platform
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from load_tests.bench.contenders import Arena
from load_tests.bench.engine import queue_length
from load_tests.bench.failover import failover, restart
from load_tests.bench.finite import finite_space
from load_tests.bench.gateway import gateway
from load_tests.bench.groups import groups
from load_tests.bench.json_libraries import json_libraries
from load_tests.bench.latency import latency
from load_tests.bench.memory import long_run, memory
from load_tests.bench.pauses import memory_after_reloads, pauses, scrape_time
from load_tests.bench.seats import largest, roles
from load_tests.bench.spaces import hosts, kinds_of_pool, spaces, stuck_queues
from load_tests.bench.throughput import many_pools, throughput
from load_tests.rig.build import require_compiled
from streaming_matcher.local.broker import LocalBroker

PARTS = {
    part.__name__: part
    for part in (
        throughput,
        latency,
        gateway,
        many_pools,
        failover,
        restart,
        pauses,
        scrape_time,
        memory_after_reloads,
        memory,
        long_run,
        queue_length,
        spaces,
        kinds_of_pool,
        groups,
        hosts,
        roles,
        largest,
        stuck_queues,
        json_libraries,
        finite_space,
    )
}

parser = argparse.ArgumentParser(description="Speed and memory on local Kafka, as medians.")
parser.add_argument("--only", action="append", choices=PARTS)
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--requests", type=int, default=400_000, help="in each backlog")
parser.add_argument("--peer", type=os.path.abspath, help="a Python that has Quix Streams")
options = parser.parse_args()
require_compiled()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started

subprocess.run([sys.executable, "-m", "streaming_matcher", "--version"], check=True)
print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {options.rounds} rounds")
with LocalBroker() as broker, tempfile.TemporaryDirectory() as folder:
    arena = Arena(broker.address, Path(folder), options.peer)
    for name in options.only or PARTS:
        print(f"\n{name}", flush=True)
        for what, figure in PARTS[name](arena, options.rounds, options.requests):
            print(f"  {what:52} {figure}", flush=True)
