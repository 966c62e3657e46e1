"""The README's ranked pool on real Kafka and a real clock: are its estimates still right?"""

import argparse
import signal
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from random import Random
from statistics import fmean, median

from load_tests.rig.deployment import Deployment
from streaming_matcher.local.broker import LocalBroker

# Copies of the pool, each with its requests a second and the spread of their ratings.
TRAFFIC = {"night": (0.03, 300), "evening": (0.3, 300), "scattered": (3, 1e7)}
PARTS = 4


def send(deployment, seconds, random):
    arrivals = []
    for name, (rate, spread) in TRAFFIC.items():
        moment = 0
        while (moment := moment + random.expovariate(rate)) < seconds:
            arrivals.append((moment, name, round(random.gauss(1500, spread))))
    started = time.monotonic()
    for id, (moment, name, rating) in enumerate(sorted(arrivals)):
        time.sleep(max(0, started + moment - time.monotonic()))
        request = {"id": f"r{id}", "pool": name, "player": f"p{id}", "location": rating}
        deployment.send(request, key=name)


def describe(events):
    """Half of the waits should be under their estimate, unless most end at `max_wait`."""
    waits = {r["id"]: r["wait"] for event in events for r in event.get("requests", ())}
    told = [(e["expected_wait"], waits[e["request_id"]]) for e in events if "expected_wait" in e]
    for part in range(PARTS):
        if pairs := told[part * len(told) // PARTS : (part + 1) * len(told) // PARTS]:
            estimate, wait = (median(column) for column in zip(*pairs, strict=True))
            under = fmean(wait < estimate - 0.05 for estimate, wait in pairs)
            over = fmean(wait > estimate + 0.05 for estimate, wait in pairs)
            yield (
                f"{len(pairs):5} told a median of {estimate:4.1f} s, and waited {wait:4.1f} s; "
                f"{under:4.0%} waited less than they were told, and {over:4.0%} more"
            )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--minutes", type=float, default=60)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends what it started

example = Path(__file__).parents[1] / "examples" / "ranked.toml"
ranked = tomllib.loads(example.read_text())["pools"]["ranked"]
with (
    LocalBroker() as broker,
    tempfile.TemporaryDirectory() as folder,
    Deployment(broker.address, Path(folder), session_timeout=10) as deployment,
):
    instance = deployment.configure(dict.fromkeys(TRAFFIC, ranked)).run()
    before = instance.resident_bytes()
    send(deployment, 60 * options.minutes, Random(options.seed))
    report = deployment.audit_once_drained()
    events = deployment.events(report.events.total())
    for name in TRAFFIC:
        print(name, *describe([event for event in events if event["pool"] == name]), sep="\n")
    print(f"{report.requests:,} requests; faults: {report.faults() or 'none'}")
    print(f"restores: {instance.metric('matcher_restores_total'):g}")
    print(f"MiB: {before / 2**20:.0f} at first, {instance.resident_bytes() / 2**20:.0f} at the end")
    print(*(line for line in instance.log().splitlines() if "INFO" not in line), sep="\n")
    sys.exit(bool(report.faults()))
