"""Writes down what every kind of pool does under every policy, on seeded traffic.

    python -m tests.record FOLDER

Run it before and after a change that should alter nothing, and compare with `diff -r`.
"""

import json
import subprocess
import sys
from contextlib import suppress
from itertools import islice
from pathlib import Path
from random import Random
from unittest.mock import patch

import tomli_w

from load_tests.faults.traffic import POOLS, draw_request
from streaming_matcher import ConfigError, Matcher
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_settings import POLICY_KEYS
from tests.messages.test_odd_values import damaged
from tests.support.home import NOW, Home
from tests.support.random_pools import draw_pool, draw_traffic
from tests.support.rough_seats import rough_world
from tests.support.seats import World

_LINE = {"kind": "line", "seconds_per_unit": 0.1}
_PARTS = {"a": _LINE | {"max_difference": 150}, "b": {"kind": "geo", "seconds_per_unit": 0.01}}
_LIMITS = {"penalty": 30, "max_wait": 40, "max_distance": 25, "earliest_clear": 5}
_RULES = {"penalty": 30, "request_limits": True, "rematch_after": 200, "acknowledge": True}
_SIDES = {"sides": {"x": {"wait_weight": 0.3, "penalty": 10}, "y": {"max_wait": 50}}}
KINDS = {
    "no-penalty": {},
    "line": {"penalty": 30},
    "limits": _LIMITS | {"acknowledge": True},
    "map": {"space": {"kind": "geo", "seconds_per_unit": 0.05}, "penalty": 30},
    "plane": {"space": {"kind": "euclidean", "dimensions": 2, "max_difference": 40}} | _LIMITS,
    "parts": {"space": {"kind": "product", "parts": _PARTS}, "penalty": 30},
    "rematch": {"rematch_after": 200},
    "rules": _RULES | _LIMITS,
    "sides": _SIDES | {"penalty": 30},
    "sides-rules": _SIDES | _RULES,
    "5v5": {"team_size": 5, "penalty": 120},
    "2v2-limits": {"team_size": 2} | _LIMITS,
    "2v2-rules": {"team_size": 2, "imbalance_weight": 0.5} | _RULES,
    "3v3-parts": {"team_size": 3, "space": {"kind": "product", "parts": _PARTS}} | _RULES,
    "co-op": {"teams": 1, "team_size": 4} | _RULES,
    "free-for-all": {"teams": 4, "rematch_after": 100, "penalty": 60},
}
_RANDOM_POOLS = 150
_POOLS_WITH_SEATS = 40
_RELOADS = [
    *({}, {}, {"penalty": 45}, {"request_limits": False}, {"rematch_after": 20}),
    *({"sides": None}, {"team_size": 2}, {"team_size": None, "teams": None}),
]


def pools():
    for kind, keys in KINDS.items():
        for policy in POLICY_KEYS:
            pool = {"space": _LINE, "request_limits": False, "policy": policy, "seed": 1} | keys
            try:
                validate({"pools": {"p": pool}})
            except ConfigError:
                continue
            yield f"{kind}.{policy}", pool
    for seed in range(_RANDOM_POOLS):
        yield f"random-{seed}", draw_pool(Random(seed))


def traffic(name, pool, count):
    random = Random(name)
    for now, record in draw_traffic(pool, count, random, NOW):
        if pool["request_limits"] and random.random() < 0.2:
            is_product = pool["space"]["kind"] == "product"
            record["max_difference"] = {"a": 60} if is_product else random.choice([5, 100])
        yield now, record


def in_the_library(pool, records):
    matcher, now = Matcher({"pools": {"p": pool}}), 0
    for now, record in records:
        yield json.dumps([matcher.submit(record, now), matcher.next_deadline()]).encode()
    yield json.dumps(matcher.flush(now)).encode()


def on_a_partition(name, pool, is_rough):
    """Rough traffic comes in batches, which brings holds, and meets reloads and restarts."""
    random, records = Random(name), traffic(name, pool, 500)
    home = Home(**{"policy": None} | pool)
    while batch := list(islice(records, random.choice([1, 3, 40]) if is_rough else 1)):
        home.now = batch[-1][0]
        home.fetch(*(record for _, record in batch))
        if is_rough and random.random() < 0.1:
            home.restart()
        elif is_rough and random.random() < 0.2:
            with suppress(ConfigError):
                home.reload(**random.choice(_RELOADS))
    return [repr(record).encode() for record in home.written]


def with_seats(seed):
    (calm := World(seed)).run(400)
    yield from (json.dumps(event).encode() for event in calm.queue.events)
    yield from (
        repr(record).encode() for record in rough_world(seed, 200).queue.matcher.home.written
    )


def damaged_records(name):
    random = Random(name)
    for count in range(1500):
        request = draw_request(count, name, random, count / 50) | {"pool": "p"}
        yield count / 50, damaged(request, random) if count % 3 else request


def by_the_commands(name, pool, folder):
    config, trace = folder / "pool.toml", folder / "trace.jsonl"
    config.write_text(tomli_w.dumps({"pools": {"p": pool}}))
    rows = (record | {"timestamp": now} for now, record in traffic(name, pool, 300))
    trace.write_text("\n".join(map(json.dumps, rows)))
    for command in (["check"], ["replay", trace], ["evaluate", trace, "--seeds=1"]):
        arguments = [sys.executable, "-m", "streaming_matcher", *command, "-c", config]
        ran = subprocess.run(arguments, capture_output=True, check=False)
        yield ran.stdout + (ran.stderr if ran.returncode or command == ["check"] else b"")
    config.unlink()
    trace.unlink()


def recordings(folder):
    for name, pool in pools():
        yield f"library.{name}", in_the_library(pool, traffic(name, pool, 1200))
        yield f"calm.{name}", on_a_partition(name, pool, is_rough=False)
        yield f"rough.{name}", on_a_partition(name, pool, is_rough=True)
        if name.endswith(".adaptive"):
            yield f"commands.{name}", by_the_commands(name, pool, folder)
    for seed in range(_POOLS_WITH_SEATS):
        yield f"seats.{seed}", with_seats(seed)
    for name, pool in POOLS.items():
        yield f"damaged.{name}", in_the_library(pool | {"seed": 1}, damaged_records(name))


if __name__ == "__main__":
    out = Path(sys.argv[1])
    out.mkdir(parents=True, exist_ok=True)
    with patch("secrets.token_hex", lambda _: "same"):
        for title, lines in recordings(out):
            (out / title).write_bytes(b"\n".join(lines).replace(bytes(out), b""))
