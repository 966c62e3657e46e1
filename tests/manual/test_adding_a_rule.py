"""The rule of CONTRIBUTING.md, added to a copy of the package as that page says."""

import csv
import json
import os
import shutil
import subprocess
import sys
from random import Random

import pytest

from tests.support.machine import ROOT
from tests.support.manual import code_blocks

SHAPES = {"pairs": "", "sides": "sides = { x = {}, y = {} }", "teams": "team_size = 2"}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with-a-rule")
    copy = shutil.copytree(ROOT / "streaming_matcher", folder / "streaming_matcher")
    rule, key = code_blocks("CONTRIBUTING.md", "python")
    (copy / "rules" / "same_language.py").write_text(rule)
    settings, neighbour = copy / "config" / "pool_settings.py", "    request_limits: bool = False\n"
    settings.write_text(settings.read_text().replace(neighbour, f"{neighbour}    {key.strip()}\n"))
    return folder


def replay(package, trace, keys):
    config = trace.with_name("pool.toml")
    config.write_text(f'[pools.p]\nspace = {{ kind = "line" }}\npenalty = 500\n{keys}')
    command = [sys.executable, "-m", "streaming_matcher", "replay", trace, "-c", config]
    environment = os.environ | {"PYTHONPATH": str(package)}
    ran = subprocess.run(command, cwd=package, env=environment, capture_output=True, check=True)
    return [json.loads(line) for line in ran.stdout.splitlines()]


def players(count):
    random = Random(1)
    return [
        {"id": f"r{n}", "timestamp": n, "location": random.randrange(20), "side": "xy"[n % 2]}
        | {"language": random.choice(["de", "fr", "07"])}
        for n in range(count)
    ]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_it_holds_in_every_kind_of_pool_and_trace(package, tmp_path, shape, form):
    rows, trace = players(120), tmp_path / f"trace.{form}"
    with trace.open("w", newline="") as file:
        if form == "csv":
            csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
        else:
            file.writelines(json.dumps(row) + "\n" for row in rows)
    language = {row["id"]: row["language"] for row in rows}
    events = replay(package, trace, f"same_language = true\n{SHAPES[shape]}")
    matches = [event["requests"] for event in events if event["type"] == "match"]
    assert sum(map(len, matches)) > 100
    assert all(len({language[each["id"]] for each in match}) == 1 for match in matches)


@pytest.mark.parametrize("form", ["csv", "jsonl"])
def test_a_name_that_a_float_column_has_spoiled_is_the_same_name(package, tmp_path, form):
    trace = tmp_path / f"trace.{form}"
    rows = [("a", 7), ("other", 8), ("b", 7.0)]
    if form == "csv":
        trace.write_text(
            "id,language,timestamp,location\n" + "".join(f"{a},{b},0,0\n" for a, b in rows)
        )
    else:
        place = {"timestamp": 0, "location": 0}
        trace.write_text("\n".join(json.dumps({"id": a, "language": b} | place) for a, b in rows))
    events = replay(package, trace, "same_language = true")
    assert [[each["id"] for each in event["requests"]] for event in events] == [
        ["a", "b"],
        ["other"],
    ]


def test_a_member_has_their_own_value_or_else_the_requests(package, tmp_path):
    def duo(id, second):
        party = [{"location": 0}, {"location": 0} | second]
        return json.dumps({"id": id, "timestamp": 0, "language": "de", "party": party})

    trace = tmp_path / "trace.jsonl"
    duos = (
        duo("a", {}),
        duo("mixed", {"language": "fr"}),
        duo("bad", {"language": []}),
        duo("b", {}),
    )
    trace.write_text("\n".join(duos))
    events = replay(package, trace, "same_language = true\nteam_size = 2")
    assert {e["type"]: e.get("message") or [r["id"] for r in e["requests"]] for e in events} == {
        "rejected": "language must be a string or an integer, not []",
        "match": ["a", "b"],
        "cleared": ["mixed"],
    }
