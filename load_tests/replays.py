"""How many of a real run's matches `export | replay` makes again, for docs/players.md."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import orjson

from load_tests.rig.deployment import RATINGS, Deployment
from streaming_matcher.local.broker import LocalBroker

_SECONDS = 120
_RATE = 4  # requests a second, in each pool
_ANY = {"space": RATINGS, "penalty": 10, "max_wait": 15}
_POOLS = {
    "guarded": _ANY | {"policy": "guarded"},
    "2v2": _ANY | {"team_size": 2},
    "stilt-walker": _ANY | {"policy": "stilt-walker"},
}


def matches(events, pool, since=0.0):
    """Each as its requests' ids, where those all came from `since` on."""
    found = [e["requests"] for e in events if e["type"] == "match" and e["pool"] == pool]
    return {
        frozenset(each["id"] for each in requests)
        for requests in found
        if all(each["timestamp"] >= since for each in requests)
    }


def replayed(deployment, export=(), replay=()):
    def run(*arguments, input=None):
        command = [sys.executable, "-m", "streaming_matcher", *arguments, "-c", deployment.config]
        return subprocess.run(command, input=input, capture_output=True, check=True).stdout

    trace = run("export", *export)
    return [orjson.loads(line) for line in run("replay", "-", *replay, input=trace).splitlines()]


def play(deployments, random, count, seconds):
    end = time.time() + seconds
    while time.time() < end:
        time.sleep(random.expovariate(_RATE * len(_POOLS)))
        request = {"id": next(count), "pool": random.choice([*_POOLS])}
        request["location"] = round(random.gauss(1500, 300))
        for deployment in deployments:
            deployment.send(request)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker() as broker,
        Deployment(broker.address, Path(folder)) as steady,
        Deployment(broker.address, Path(folder)) as restarted,
    ):
        steady.configure(_POOLS).run()
        instance = restarted.configure(_POOLS).run()
        random, count = Random(1), iter(range(10**6))
        play([steady, restarted], random, count, _SECONDS / 2)
        instance.stop()
        restarted.run()
        half = time.time()
        play([steady, restarted], random, count, _SECONDS / 2)
        for deployment in (steady, restarted):
            assert not deployment.audit_once_drained().faults()
        for name, deployment, again, since in (
            ("whole", steady, replayed(steady), 0),
            ("--since", steady, replayed(steady, export=["--since", str(half)]), half),
            ("restart", restarted, replayed(restarted), half),
            ("other seed", steady, replayed(steady, replay=["--seed", "2"]), 0),
        ):
            events = [
                orjson.loads(r.value()) for r in deployment.topics.read_all(deployment.events_topic)
            ]
            for pool in _POOLS:
                real = matches(events, pool, since)
                print(f"{name}, {pool}: {len(real & matches(again, pool))} of {len(real)}")


if __name__ == "__main__":
    main()
