"""What `evaluate` and `replay` say of a pool with choices."""

import json
import re

import pytest

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation import summary
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.report import html_report
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tables import tables_of
from tests.support.choice_traces import pool_toml, scenario_with, write_trace
from tests.support.in_process import cli

HOST = "<b>[red]$x$"  # a choice's name, in the markup of pages, terminals and plots
CHOICES = f'choices."{HOST}" = {{ seconds_per_unit = 0.5 }}\nchoices.map = {{}}'


def request(time, location, pings, map="dunes"):
    return {"timestamp": time, "location": location, "choices": {HOST: pings, "map": map}}


# Two matches, at pings of 10 and 30, and 20 and 60. Their options cost 5 s and 2 s.
RECORDS = [
    request(0, 1500, {"fra": 10, "nyc": 90}),
    request(2, 1540, {"fra": 30, "nyc": 20}),
    request(10, 1500, {"fra": 16, "nyc": 20}),
    request(14, 1540, {"nyc": 60}),
    request(14, 1500, {"fra": 5}, "docks"),
]


@pytest.fixture
def scenario(tmp_path):
    return scenario_with(tmp_path, pool_toml(choices=CHOICES), RECORDS)


def test_the_parts_add_up_and_the_numbers_are_the_players_own(scenario):
    comparison = compare(scenario, ["immediate"])
    pool = summary.as_json({"duel": comparison})["pools"]["duel"]
    policy = pool["policies"]["immediate"]
    parts = [policy[part] for part in ("distance", "choice_cost", "wait", "penalty", "cost")]
    assert parts == pytest.approx([8, 7, 46, 40, 101])
    assert pool["optimum"] == {"cost": pytest.approx(61), "exact": True}
    numbers = {"mean": 30, "p50": 25, "p90": 51, "p95": 55.5, "p99": 59.1}
    assert policy["choice_numbers"] == {HOST: pytest.approx(numbers)}

    costs, _, _, pings = tables_of(comparison, scenario.unit)
    assert costs.headings[2:] == [
        f"{p}\ncost" for p in ("distance", "choice", "waiting", "penalty")
    ]
    assert costs.rows == [["immediate", "1.66", "1.60", "1.40", "9.20", "8.00"]]
    assert pings.rows == [["immediate", "30.0", "25.0", "55.5"]]


def test_those_who_are_settled_at_the_end_count_too(scenario):
    run = simulate(scenario.traffic.part(0, 2), PolicySettings(policy="batch", interval=99))
    assert (run.choice_cost, run.numbers, run.cost()) == (5, {HOST: [10, 30]}, 11)


def test_a_policy_that_matches_nobody_has_no_numbers(tmp_path):
    toml = pool_toml('penalty = 40\npolicy = "window"\nclear_after = 0', choices=CHOICES)
    comparison = compare(scenario_with(tmp_path, toml, RECORDS), ["immediate"])
    assert tables_of(comparison, None)[-1].rows[-1] == ["window, as configured", "–", "–", "–"]


def test_totals_go_over_pools_with_and_without_choices(tmp_path, scenario):
    plain = scenario_with(tmp_path, pool_toml(choices=""), [{"timestamp": 0, "location": 1}])
    scenarios = {"plain": plain, "all": scenario, "two": scenario}
    pools = {name: compare(each, ["immediate"]) for name, each in scenarios.items()}
    shown = summary.as_json(pools)
    total, alone = shown["policies"]["immediate"], shown["pools"]["plain"]["policies"]["immediate"]
    assert (total["choice_cost"], total["cost"]) == pytest.approx((14, 282))
    assert [total["choice_numbers"][HOST][key] for key in ("mean", "p95")] == [30, 60]
    assert (alone["choice_cost"], alone["choice_numbers"]) == (0, {})
    costs, _, _ = tables_of(pools["plain"], None)
    assert costs.headings[2:] == ["distance\ncost", "waiting\ncost", "penalty\ncost"]


def test_a_party_counts_each_players_number(tmp_path):
    party = [{"location": 0, "choices": {HOST: {"fra": ping, "nyc": 20}}} for ping in (10, 26)]
    records = [
        {"timestamp": 0, "party": party, "choices": {"map": "dunes"}},
        request(0, 0, {"fra": 7}),
        request(0, 0, ["fra", "nyc"]),
    ]
    toml = pool_toml("penalty = 40\nteam_size = 2", choices=CHOICES)
    comparison = compare(scenario_with(tmp_path, toml, records), ["adaptive"])
    [run] = comparison.results["adaptive"].runs
    assert (sorted(run.numbers[HOST]), run.choice_cost, comparison.optimum) == ([7, 10, 26], 3, 3)


def test_the_report_shows_a_choices_name_as_text(scenario):
    page = html_report("trace", {"duel": scenario}, {"duel": compare(scenario, ["immediate"])})
    assert HOST not in page and page.count("&lt;b&gt;[red]$x$") == 3
    assert "<td>30.0</td><td>25.0</td><td>55.5</td>" in page
    assert ">choice cost</text>" in page and page.count("<th>choice\ncost</th>") == 2


def test_the_commands_print_the_same_figures(tmp_path):
    trace, config = write_trace(tmp_path, pool_toml(choices=CHOICES), RECORDS)
    printed = cli("evaluate", trace, "-c", config, "--policy", "immediate").stdout
    assert re.search(rf"'{re.escape(HOST)}'.*\n.*\nimmediate +30.0 +25.0 +55.5", printed)
    replayed = cli("replay", trace, "-c", config, "--policy", "immediate", "--flush")
    assert "total cost 61.00 s, of which 7.00 s is choice cost" in replayed.stderr
    assert f"{HOST!r}: mean 30, p50 25, p95 55.5\n" in replayed.stderr
    assert sum(json.loads(line).get("choice_cost", 0) for line in replayed.stdout.splitlines()) == 7
