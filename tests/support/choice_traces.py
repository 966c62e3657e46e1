"""Made-up traces of a pool with choices."""

import json
from random import Random

from tests.support.scenarios import scenario_of

CHOICES = """
choices.host = { seconds_per_unit = 0.3, max_value = 90 }
choices.map = {}
choices.build = { optional = true }
"""
HOSTS = {"fra": 0, "ams": 20, "nyc": 100, "sfo": 160}  # each at its place on a line of ms


def pool_toml(keys="penalty = 40", seconds_per_unit=0.1, choices=CHOICES):
    space = f'space = {{ kind = "line", seconds_per_unit = {seconds_per_unit} }}'
    return f"[pools.duel]\n{space}\n{keys}\n{choices}"


def random_records(count, rate, seed, sides="", builds=("1", "1", "1", "2", None)):
    random, time, records = Random(seed), 0.0, []
    for number in range(count):
        time += random.expovariate(rate)
        home = random.choice([5, 15, 15, 60, 150])
        choices = {
            "host": {name: abs(home - at) + random.uniform(5, 25) for name, at in HOSTS.items()},
            "map": random.sample("abcd", random.randint(1, 3)),
            "build": random.choice(builds),
        }
        record = {"timestamp": time, "id": str(number), "location": random.gauss(1500, 100)}
        side = {"side": random.choice(sides)} if sides else {}
        records.append(record | side | {"choices": choices})
    return records


def write_trace(folder, toml, records):
    (folder / "matcher.toml").write_text(toml, "utf-8")
    ordered = sorted(records, key=lambda record: record["timestamp"])
    (folder / "trace.jsonl").write_text("\n".join(map(json.dumps, ordered)))
    return folder / "trace.jsonl", folder / "matcher.toml"


def scenario_with(folder, toml, records):
    return scenario_of(*write_trace(folder, toml, records))
