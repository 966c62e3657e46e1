"""What `evaluate` must not mislead with, on traces small enough to work out by hand."""

import json
import re
from pathlib import Path
from random import Random
from statistics import fmean

import pytest
from typer.testing import CliRunner

from streaming_matcher.cli.app import app
from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicySettings
from streaming_matcher.evaluation import plots, report, tradeoff, tuning
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tables import gap_in
from streaming_matcher.evaluation.wording import WHAT_IT_DOES
from streaming_matcher.model.format import Format
from streaming_matcher.optimum.traffic import traffic_of
from streaming_matcher.spaces.line import Line
from streaming_matcher.workloads.catalogue import WORKLOADS
from tests.support.choice_traces import scenario_with, write_trace
from tests.support.machine import ROOT, json_lines
from tests.support.sampling import sampled

POOL = '[pools.p]\nspace = { kind = "line", seconds_per_unit = 0.1 }\n'
EXAMPLES = ROOT / "examples"
IMMEDIATE = "--policy", "immediate"


def invoke(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)])


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tuning, "_STEPS", (3.0,))

    def evaluate(keys, records, *flags):
        trace, config = write_trace(tmp_path, POOL + keys, records)
        result = invoke("evaluate", trace, "-c", config, "--seeds", 1, "--json", *flags)
        assert result.exit_code == 0, result.exception
        return json.loads(result.stdout)["pools"]["p"]

    return evaluate


def ask(time, location=0, **fields):
    return {"timestamp": time, "location": location, **fields}


def cancel(time, id):
    return {"timestamp": time, "type": "cancel", "id": id}


def crowd(count):
    random = Random(1)
    return [ask(second, random.gauss(1500, 200)) for second in range(count)]


@pytest.mark.parametrize(
    "name", sampled(sorted(path.stem for path in EXAMPLES.glob("*.jsonl")), every=4)
)
def test_no_example_beats_the_optimum_or_is_enough_to_recommend_anything(evaluate, name):
    files = EXAMPLES / f"{name}.jsonl", "-c", EXAMPLES / f"{name}.toml"
    shown = json.loads(invoke("evaluate", *files, "--json").stdout)
    for each in shown, *shown["pools"].values():
        assert min(policy["ratio_min"] for policy in each["policies"].values()) >= 1
    for pool in shown["pools"].values():
        assert pool["recommended"] is None and "too few" in pool["why_not_recommended"]


@pytest.mark.parametrize(
    ("keys", "records", "optimum"),
    [
        # A cancel comes too late if a partner of the same moment came before it, and else not.
        ("", [ask(0, id="a"), ask(5), cancel(5, "a")], 5),
        ("", [ask(0, id="a"), cancel(5, "a"), ask(5)], 30 + 30),
        ("", [ask(0), ask(5, id="b"), cancel(5, "b")], 5),
        ("", [cancel(0, "b"), ask(0), ask(5, id="b")], 30 + 70),
        # Nobody can be cleared once they have left, or give up once they have been cleared.
        ("earliest_clear = 9", [ask(0, id="a"), cancel(5, "a")], 5 + 70),
        ("max_wait = 2", [ask(0, player="a"), ask(5, player="a")], 30 + 30),
    ],
)
def test_the_optimum_does_all_that_a_pool_can_and_no_more(evaluate, keys, records, optimum):
    shown = evaluate(f"penalty = 30\ncancel_penalty = 70\n{keys}", records, *IMMEDIATE)
    assert shown["optimum"] == {"cost": optimum, "exact": True}


def test_with_no_penalty_one_may_be_left_waiting_by_the_optimum_too(evaluate):
    shown = evaluate(
        "", [ask(0, 9000), ask(1, id="b"), ask(2), cancel(900, "b")], "--policy=greedy"
    )
    assert shown["optimum"] == {"cost": 3, "exact": True}


def test_a_row_that_is_a_duplicate_under_only_some_policies_makes_no_exact_optimum(evaluate):
    keys = 'penalty = 30\ndedupe_window = 5\npolicy = "immediate"'
    records = [ask(0, id="a"), ask(0, 200), ask(8, 9000, id="a")]
    shown = evaluate(keys, records, "--policy", "greedy")
    assert shown["optimum"] == {"cost": 20, "exact": False} and "duplicates" in shown["optimum_is"]


def test_resends_dilute_no_share_and_no_wait(evaluate):
    keys = "penalty = 30\nmax_distance = 1\nsides = { rider = { max_wait = 10 }, driver = {} }"
    records = [ask(4 * n, 5000, player="dan", side="driver") for n in range(11)]
    records += [ask(1, side="rider"), ask(43, 5000, side="rider")]
    policy = evaluate(keys, records, *IMMEDIATE)["policies"]["immediate"]
    assert (policy["cleared_share"], policy["mean_wait"]) == pytest.approx((1 / 3, 53 / 3))
    rider, driver = (policy["outcomes_by_cohort"][side] for side in ("rider", "driver"))
    assert (driver["replaced"], driver["matched"]) == (10, {"share": 1, "mean_wait": 43})
    assert (rider["requests"], rider["cleared"]) == (2, {"share": 0.5, "mean_wait": 10})


def test_a_replay_counts_no_resend_among_a_groups_ends(tmp_path):
    records = [ask(0, player="a"), ask(1, player="a"), ask(2, player="b")]
    trace, config = write_trace(tmp_path, POOL + 'group = "g"\npolicy = "immediate"', records)
    told = " ".join(invoke("replay", trace, "-c", config).stderr.split())
    assert "2 matched here (100%), 0 matched elsewhere (0%); 1 more replaced" in told


def test_a_random_policys_figures_are_over_the_replays_with_each_seed(evaluate):
    flags = "--policy", "stilt-walker", "--seed", 7, "--seeds", 3
    policy = evaluate("penalty = 9", crowd(40), *flags)["policies"]["stilt-walker"]
    printed = [invoke("replay", "trace.jsonl", "--seed", seed).stdout for seed in (7, 8, 9)]
    events = json_lines("".join(printed))
    served = [(event["type"], each["wait"]) for event in events for each in event["requests"]]
    assert len(set(printed)) == 3
    assert policy["cost"] == pytest.approx(sum(event["cost"] for event in events) / 3)
    assert policy["mean_wait"] == pytest.approx(fmean(wait for _, wait in served))
    assert policy["cleared_share"] == pytest.approx(fmean(end == "cleared" for end, _ in served))


def test_the_gap_of_a_team_match_is_between_two_players(evaluate):
    records = [ask(0, rating) for rating in (0, 10, 30, 60)]
    policy = evaluate("penalty = 90\nteam_size = 2", records)["policies"]["adaptive"]
    assert policy["mean_gap"] / 0.1 == pytest.approx((10 + 30 + 60 + 20 + 50 + 30) / 6)
    assert policy["mean_gap_between_teams"] / 0.1 == pytest.approx(30 - 20)


def test_a_recommendation_needs_enough_requests_and_a_match(evaluate):
    def why_not(keys, records):
        shown = evaluate(f"penalty = 30\n{keys}", records, *IMMEDIATE)
        assert (shown["recommended"] is None) != (shown["why_not_recommended"] is None)
        return shown["why_not_recommended"]

    assert why_not("", crowd(100)) is None
    assert why_not("", crowd(99)).startswith("99 request(s)")
    assert why_not("", [each | {"player": "a"} for each in crowd(200)]).startswith("1 request(s)")
    assert "limits" in why_not("max_distance = 0.001", [ask(n, n) for n in range(100)])


def test_settings_that_are_better_than_the_recommendation_are_kept(evaluate):
    keys = 'penalty = 30\npolicy = "window"\nstart = 3'
    assert evaluate(keys, crowd(100), *IMMEDIATE)["recommended"] == {"policy": "window", "start": 3}


def test_a_pool_that_is_closed_or_full_is_judged_as_open(evaluate):
    closed = evaluate("penalty = 30\ndrain = true\nmax_waiting = 1", crowd(20), "--policy=greedy")
    assert closed == evaluate("penalty = 30", crowd(20), "--policy=greedy")


def test_a_pause_and_a_closed_side_are_lifted_too(evaluate):
    records = [each | {"side": "ab"[n % 2]} for n, each in enumerate(crowd(20))]
    pool = "penalty = 30\nsides.b = {}\nsides.a"
    closed = evaluate(f"{pool}.drain = true\npaused = true", records, "--policy=greedy")
    assert closed == evaluate(f"{pool} = {{}}", records, "--policy=greedy")


def test_the_report_has_the_settings_the_policies_and_no_exponent(evaluate, monkeypatch):
    monkeypatch.setattr(tradeoff, "FACTORS", (1e-5, 1.0, 1e5))
    records = [ask(1e5 * n, 1e7 * (n % 7)) for n in range(9)]
    evaluate("penalty = 3e7\ndrain = true", records, "--html", "a.html")
    text = re.sub("<[^>]*>", " ", Path("a.html").read_text("utf-8").partition("<body>")[2])
    assert "penalty = 30000000" in text and "despite drain" in text
    assert all(WHAT_IT_DOES[policy] in text for policy in POLICY_KEYS)
    assert " 0.000001 " in text and " 10000 " in text and not re.search(r"\de[-+−]?\d", text)


def test_the_recommended_curve_lies_on_top_of_its_twin(tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "_svg", lambda axes: axes.lines)
    scenario = scenario_with(tmp_path, POOL + "penalty = 30", crowd(100))
    comparison = compare(scenario, ["guarded", "adaptive"], [0])
    best, twin = plots.share_plot(comparison, lambda run: run.gaps, gap_in(None))
    assert best.get_label() == "guarded (recommended)"
    assert best.get_zorder() > twin.get_zorder() and best.get_linewidth() < twin.get_linewidth()


@pytest.mark.parametrize("earlier", [None, "an earlier report"])
@pytest.mark.parametrize("step", [(report, "html_report"), (Path, "replace")])
def test_a_failure_leaves_the_reports_file_as_it_was(tmp_path, monkeypatch, earlier, step):
    def fail(*_):
        raise OSError(28, "No space left on device")

    if earlier:
        (tmp_path / "a.html").write_text(earlier)
    monkeypatch.setattr(report, "html_report", lambda *_: "a new report")
    monkeypatch.setattr(*step, fail)
    flags = "--workload", "steady", "--requests", 4, *IMMEDIATE
    assert invoke("evaluate", *flags, "--html", tmp_path / "a.html").exit_code
    assert [path.read_text() for path in tmp_path.iterdir()] == ([earlier] if earlier else [])


@pytest.mark.parametrize("name", ["steady", "duel-pings", "5v5-roles", "4v4-bots"])
def test_a_workloads_row_is_near_a_run_at_that_value(monkeypatch, name):
    monkeypatch.setattr(tradeoff, "FACTORS", (4.0,))
    scenario, settings = WORKLOADS[name].scenario(120, None, 1), PolicySettings(policy="adaptive")
    [trial] = tradeoff.trade_off(scenario, settings)
    format = scenario.traffic.format
    dearer = Format(Line(0.4), format.terms, format.seats, format.rules)
    run = simulate(traffic_of(dearer, scenario.traffic.requests), settings)
    assert (trial.wait, trial.gap) == pytest.approx(
        (fmean(run.waits), fmean(run.gaps) / 4), rel=0.05
    )
