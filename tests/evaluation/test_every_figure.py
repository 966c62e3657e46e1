"""On random pools, each figure of `evaluate` is that of a replay with its row's settings pasted.

More seeds: FIGURE_SEEDS=100:400 pytest tests/evaluation/test_every_figure.py
"""

import json
import os
import re
import tomllib
from contextlib import suppress
from html import unescape
from random import Random

import numpy as np
import pytest
import tomli_w
from typer.testing import CliRunner

from streaming_matcher import ConfigError, Matcher
from streaming_matcher.cli import evaluate
from streaming_matcher.cli.app import app
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.config.pool_settings import policies_for
from streaming_matcher.evaluation import advice, comparison, plots, tradeoff, tuning
from streaming_matcher.pools.games import Games
from tests.support.random_pools import draw_pool, draw_pool_with_seats, draw_traffic
from tests.support.recount import Recount, mean, owed_elsewhere, percentiles
from tests.support.sampling import sampled

SEEDS = range(*map(int, os.environ.get("FIGURE_SEEDS", "0:5").split(":")))
KINDS = {
    "pairs": lambda pool: not {"sides", "teams", "choices"} & pool.keys(),
    "no penalty": lambda pool: "penalty" not in pool,
    "limits": lambda pool: {"max_distance", "earliest_clear"} <= pool.keys(),
    "product": lambda pool: pool["space"]["kind"] == "product",
    "choices": lambda pool: "choices" in pool,
    "sides": lambda pool: "sides" in pool,
    "teams": lambda pool: "teams" in pool,
    "seats": lambda pool: True,
    "group": lambda pool: True,
}
HOUR = 3600


def draw_pools(kind, random):
    pools = {}
    while len(pools) < (2 if kind == "group" else 1):
        has_seats = kind == "seats" or (kind == "group" and random.random() < 0.2)
        pool = (draw_pool_with_seats if has_seats else draw_pool)(random)
        pool |= {"group": "g"} if kind == "group" else {}
        if "rematch_after" in pool and "penalty" in pool and random.random() < 0.5:
            pool["rematch_last"] = 1
        if pool["space"]["kind"] == "euclidean" and random.random() < 0.3:
            pool["space"] = {"kind": "euclidean", "dimensions": 2, "seconds_per_unit": [0.1, 2]}
        with suppress(ConfigError):
            if KINDS[kind](pool) and build_pools(validate({"pools": {"p": pool}})):
                pools["pq"[len(pools)]] = pool | {"seed": 0}
    return pools


def draw_records(pools, random):
    """Few players, so that many resend. The pools of a group are busy at the same times."""
    count, rate, records = random.choice([3, 12, 50, 50, 50]), 10 ** random.uniform(-1.5, 1), []
    players, tick = range(random.choice([5, 15, 60])), random.choice([None, 1, 10])
    for name, pool in pools.items():
        now = 1.8e9
        for _, record in draw_traffic(pool, count, random):
            now += random.expovariate(rate) + HOUR * (random.random() < 0.02)
            record |= {"pool": name, "timestamp": now - now % tick if tick else now}
            record.pop("queued_since", None)
            if "location" in record and record["player"] is not None:
                record["player"] = random.choice(players)
                record |= {"search": random.randrange(9)} if len(pools) > 1 else {}
            records.append(record)
    records.sort(key=lambda record: record["timestamp"])
    return [
        record if record.get("type") in ("cancel", "status") else record | {"data": number}
        for number, record in enumerate(records)
    ]


class Case:
    def __init__(self, folder, pools, records):
        self.pools, self.records = pools, records
        self.trace, self.config = folder / "trace.jsonl", folder / "matcher.toml"
        self.trace.write_text("\n".join(map(json.dumps, records)))

    def run(self, command, pools, *flags):
        self.config.write_text(tomli_w.dumps({"pools": pools}))
        arguments = [command, str(self.trace), "-c", str(self.config), *map(str, flags)]
        result = CliRunner().invoke(app, arguments)
        assert result.exception is None or "every row was rejected" in str(result.exception)
        return result

    def replayed(self, keys):
        """The recount of pool p, and its figures, with those keys pasted."""
        pools = self.pools | {"p": self.pools["p"] | keys}
        events = [json.loads(line) for line in self.run("replay", pools).stdout.splitlines()]
        events = [event for event in events if "pool" in event] + self._left_waiting(pools, events)
        counts = {name: Recount(name, pool, self.records, events) for name, pool in pools.items()}
        own = counts["p"]
        figures, owed = own.figures(), owed_elsewhere("p", counts, events)
        if "q" in counts:
            others = counts["q"].how_they_ended()
            figures |= {
                "elsewhere_cost": owed,
                "matched_elsewhere_share": figures["outcomes"]["matched_elsewhere"]["share"],
                "other_pools": {
                    "mean_wait": others["mean_wait"],
                    "cleared_share": others["cleared"]["share"],
                },
            }
        return own, figures | {"cost": own.paid() + owed}

    def _left_waiting(self, pools, events):
        """An event for each request that has had none."""
        if all("penalty" in pool for pool in pools.values()):
            return []
        ended = {each["data"] for event in events for each in event.get("requests", [])}
        matcher, left = Matcher({"pools": pools}), []
        for row, record in enumerate(self.records):
            answers = matcher.submit(record, record["timestamp"])
            is_taken = not any(each["type"] in ("ignored", "rejected") for each in answers)
            if is_taken and "data" in record and row not in ended:
                left.append({"type": "waiting", "pool": record["pool"], "row": row})
        return left


def assert_same(shown, expected, path=()):
    if isinstance(expected, dict):
        assert shown.keys() == expected.keys(), path
        for key in expected:
            assert_same(shown[key], expected[key], (*path, key))
    else:
        assert shown == (expected and pytest.approx(expected, rel=1e-6, abs=1e-9)), path


def assert_shows(cell, *values):
    """Each to the digits that it has."""
    for text, value in zip(cell.replace(" s", "").split(", "), values, strict=True):
        if value is None:
            assert text == "–"
        else:
            digits, scale = text.rstrip("%").replace(",", ""), 100 if "%" in text else 1
            half = 0.5 * 10 ** -len(digits.partition(".")[2])
            assert abs(float(digits) - scale * value) <= half + 1e-6 * scale * value, (cell, value)


def tables_in(page):
    """Each caption, with the rows as they are headed."""
    for caption, table in re.findall(
        r'>([^<]*)</p>\s*<div class="scrolls"(.*?)</table>', page, re.S
    ):
        headings, *rows = [
            [" ".join(unescape(cell).split()) for cell in re.findall("<t[hd]>([^<]*)", row)]
            for row in table.split("<tr>")[1:]
        ]
        yield unescape(caption), [dict(zip(headings, row, strict=True)) for row in rows]


def cells_of(figures, requests, optimum, unit):
    """What each heading promises, under the first words of its table's caption."""

    def gap(seconds):
        return None if seconds is None else seconds / unit

    ratio = figures["cost"] / optimum["cost"] if optimum["cost"] else None if figures["cost"] else 1
    costs = {"distance": "distance", "waiting": "wait_cost", "penalty": "penalty"}
    costs |= {part: f"{part}_cost" for part in ("choice", "role", "elsewhere")}
    costs |= {"empty seat": "empty_seat_cost"}
    short, games = figures.get("short_matches", {}), figures.get("backfills", {})
    others = figures.get("other_pools", {})
    return {
        "What a request costs": {
            "÷ optimum" if optimum["exact"] else "÷ best found": ratio,
            **{f"{part} cost": figures.get(key, 0) / requests for part, key in costs.items()},
        },
        "Waits are in seconds": {
            "wait mean": figures["mean_wait"],
            **{f"wait {p}": wait for p, wait in figures["wait_percentiles"].items()},
            "gap mean": gap(figures["mean_gap"]),
            **{f"gap {p}": gap(each) for p, each in figures["gap_percentiles"].items()},
            "teams apart": gap(figures["mean_gap_between_teams"]),
            "cleared": figures["cleared_share"],
            "gave up": figures["gave_up_share"],
        },
        "This pool is in a group": {
            "matched elsewhere": figures.get("matched_elsewhere_share"),
            "other pools: mean wait": others.get("mean_wait"),
            "other pools: cleared": others.get("cleared_share"),
        },
        "The share of new matches": {
            "started short": short.get("share"),
            "empty seats": short.get("mean_empty_seats"),
        },
        "Backfills": {
            "backfills": games.get("count", 0) - games.get("replaced", 0),
            "matched": games.get("matched_share"),
            "cleared": games.get("cleared_share"),
            "wait": games.get("mean_wait"),
            "newcomers": games.get("newcomers"),
        },
        **{
            f"The numbers that matched players got for the choice {choice!r}": numbers
            for choice, numbers in figures["choice_numbers"].items()
        },
    }


def check_row(caption, row, expected, cells):
    if "role" in row:
        role = row.pop("role")
        for name, cell in row.items():
            assert_shows(cell, expected[name]["role_waits"][role])
        return
    name, _, cohort = row.pop("policy").partition(": ")
    if not caption.startswith("How the waits ended"):
        [promised] = [each for words, each in cells[name].items() if caption.startswith(words)]
        for heading, cell in row.items():
            assert_shows(cell, promised[heading])
        return
    own = expected[name]["outcomes"]
    own = expected[name]["outcomes_by_cohort"][cohort.removeprefix("party of ")] if cohort else own
    counts = {"requests": "requests", "resends": "replaced", "wait mean": "mean_wait"}
    for heading, cell in row.items():
        if heading in counts:
            assert_shows(cell, own[counts[heading]])
        else:
            share, wait = own[heading.replace(" ", "_")].values()
            assert_shows(cell, *([share, wait] if share else [share]))


def check_trial(case, caption, row):
    keys = tomllib.loads("\n".join(re.findall(r'\w+ = (?:"[^"]+"|\d+)', caption)))
    pasted = tomllib.loads(f"seconds_per_unit = {row.pop('seconds_per_unit')}")
    space = case.pools["p"]["space"]
    own, figures = case.replayed(keys | {"space": space | pasted})
    own.pool = case.pools["p"]
    promised = {"wait mean": figures["mean_wait"], "cleared": figures["cleared_share"]}
    promised["gap mean"] = mean(gap / unit_of(space) for gap in own.gaps())
    for part in "choice", "role", "empty seat":
        total = figures.get(f"{part.replace(' ', '_')}_cost", 0)
        promised[f"{part} cost"] = total / len(own.matches) if own.matches else None
    for heading, cell in row.items():
        assert_shows(cell, promised[heading])


def check_curves(axes, values, unit=1):
    curves = {line.get_label().removesuffix(" (recommended)"): line for line in axes.lines}
    assert curves.keys() == {name for name, own in values.items() if own}
    for name, line in curves.items():
        expected = np.quantile(values[name], line.get_ydata()) / unit
        assert line.get_xdata() == pytest.approx(expected, rel=1e-6, abs=1e-9 / unit)


def unit_of(space):
    unit = space.get("seconds_per_unit", 1)
    return 1 if isinstance(unit, list) else unit


@pytest.fixture
def drawn(monkeypatch):
    """The axes of the plots. Only what would take time is cut short, and no figure's making."""
    axes, compare, compared = [], comparison.compare, []

    def compare_once(*arguments):
        compared[:] = compared or [compare(*arguments)]
        return compared[0]

    monkeypatch.setattr(comparison, "compare", compare_once)
    monkeypatch.setattr(plots, "_svg", lambda each: axes.append(each) or "")
    monkeypatch.setattr(tuning, "_STEPS", ())
    monkeypatch.setattr(tradeoff, "FACTORS", (0.2, 1.0, 5.0))
    monkeypatch.setattr(evaluate, "_TABLE_WIDTH", 999)  # so that no row is folded
    monkeypatch.setattr(advice, "_LEAST_REQUESTS", 10)
    monkeypatch.setattr(Games, "check_roster", lambda *_: None)  # as `evaluate` says that it does
    return axes


@pytest.mark.parametrize("seed", sampled(SEEDS, every=5))
@pytest.mark.parametrize("kind", KINDS)
def test_each_figure_is_that_of_a_replay_and_none_beats_the_optimum(tmp_path, drawn, kind, seed):
    random = Random(f"{kind} {seed}")
    flags = "--seeds", 1, "--pool", "p"
    while True:
        case = Case(tmp_path, pools := draw_pools(kind, random), draw_records(pools, random))
        if requests := len(case.replayed({})[0].served):
            break
    shown = json.loads(case.run("evaluate", pools, *flags, "--json").stdout)["pools"]["p"]
    printed = case.run("evaluate", pools, *flags, "--html", tmp_path / "a.html").stdout
    page = (tmp_path / "a.html").read_text("utf-8")

    assert shown["requests"] == requests
    optimum, format = shown["optimum"], build_pools(validate({"pools": pools}))["p"].format
    assert shown["policies"].keys() >= {*policies_for(format)}
    recounts, expected = {}, {}
    for name, policy in shown["policies"].items():
        recounts[name], figures = case.replayed(policy.pop("settings"))
        numbers = {choice: recounts[name].numbers(choice) for choice in policy["choice_numbers"]}
        figures["choice_numbers"] = {
            k: {"mean": mean(n)} | percentiles(n) for k, n in numbers.items()
        }
        ratios = [policy.pop(key) for key in ("ratio", "ratio_min", "ratio_max")]
        assert_same(policy, figures | {"seeds": 1}, (name,))
        assert policy["cost"] >= optimum["cost"]
        if optimum["cost"]:
            assert ratios == pytest.approx([figures["cost"] / optimum["cost"]] * 3)
        expected[name] = figures

    unit, words = unit_of(pools["p"]["space"]), " ".join(printed.split())
    cells = {name: cells_of(each, requests, optimum, unit) for name, each in expected.items()}
    for caption, rows in tables_in(page):
        for row in rows:
            if "seconds_per_unit" in row:
                check_trial(case, caption, row)
            else:
                assert caption in words and " ".join(row.values()) in words
                check_row(caption, row, expected, cells)
    each = re.search(r"costs (\S+) s, or (\S+) s a request", words).groups()
    assert_shows(", ".join(each), optimum["cost"], optimum["cost"] / requests)
    by_label = {axes.get_xlabel().partition(",")[0]: axes for axes in drawn}
    check_curves(by_label["wait"], {name: each.waits() for name, each in recounts.items()})
    check_curves(by_label["gap"], {name: each.gaps() for name, each in recounts.items()}, unit)

    lines = printed.partition("Recommended:")[2].strip()
    keys = tomllib.loads(lines).get("pools", {}).get("p")
    assert keys == shown["recommended"] and bool(keys) != bool(shown["why_not_recommended"])
    if keys:
        assert lines in unescape(page)
        cost, least = case.replayed(keys)[1]["cost"], min(f["cost"] for f in expected.values())
        assert cost <= 1.03 * least and cost in [each["cost"] for each in expected.values()]
