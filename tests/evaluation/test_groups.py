"""`evaluate` on pools of a group, and under the rules on rematches."""

import json
from collections import Counter
from pathlib import Path
from random import Random

import pytest

from streaming_matcher import Matcher
from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_builder import build_pools, spaces_of
from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation import tuning
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.evaluation.summary import figures
from streaming_matcher.evaluation.tradeoff import trade_off
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from streaming_matcher.workloads.recorded import scenarios_from
from tests.support.in_process import cli
from tests.support.sampling import sampled

LINE = 'space = { kind = "line", seconds_per_unit = 0.1 }\npenalty = 60\n'
IMMEDIATE, ADAPTIVE = 'policy = "immediate"', 'policy = "adaptive"'


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes `matcher.toml` and `trace`, and gives their scenarios."""
    monkeypatch.chdir(tmp_path)

    def load(rows, keys='group = "g"\ncancel_penalty = 9', **pools):
        config, trace = tmp_path / "matcher.toml", tmp_path / "trace"
        config.write_text("".join(f"[pools.{n}]\n{LINE}{keys}\n{k}\n" for n, k in pools.items()))
        trace.write_text("\n".join(map(json.dumps, rows)))
        settings = load_settings(config, {})
        blueprints = build_pools(settings)
        read = read_trace(trace, spaces_of(blueprints), TraceOptions(groups=("g",)))
        return scenarios_from(read, settings.pools, blueprints)

    return load


def ask(time, pool, player, location=0, **more):
    own = {"id": f"{player}@{time}", "pool": pool, "player": player, "location": location}
    return {"timestamp": time} | own | more


def crowd(seed, searches=120):
    """Players come back, give up and queue as parties, and some requests are late."""
    random, rows, time = Random(seed), [], 0.0
    for search in range(searches):
        time += random.expovariate(0.5)
        player, rating = f"p{random.randrange(40)}", random.gauss(1500, 200)
        for pool in random.sample("abt", random.randint(1, 3)):
            row = ask(time + random.choice([0, 0, 3]), pool, player, rating, search=search)
            if pool == "t" and random.random() < 0.3:
                mate = {"player": f"p{40 + random.randrange(5)}", "location": rating}
                row["party"] = [{key: row.pop(key) for key in mate}, mate]
            rows.append(row)
        if random.random() < 0.1:
            rows.append({"timestamp": time + 4, "type": "cancel", "player": player, "group": "g"})
    rows += [ask(time + 1000, pool, pool) for pool in "abt"]  # so that all the others have ended
    return sorted(rows, key=lambda row: row["timestamp"])


THREE = {"a": f"{ADAPTIVE}\nrematch_last = 1", "b": 'policy = "greedy"', "t": "team_size = 2"}


@pytest.mark.parametrize("seed", sampled(range(4), every=2))
def test_the_configured_policy_ends_each_request_as_the_engine_does(load, seed):
    scenarios = load(rows := crowd(seed), **THREE)
    matcher, ends = Matcher("matcher.toml"), Counter()
    for event in (event for row in rows for event in matcher.submit(row, row["timestamp"])):
        ends[event["pool"], event.get("reason", "match")] += 1
    for name, scenario in scenarios.items():
        run, _ = replayed(scenario.recording, scenario.settings)
        real = [ends[name, end] for end in ("match", "matched_elsewhere", "cancel")]
        assert [len(run.distances), run.count("matched_elsewhere"), run.gave_up] == real
        assert real[1] and len(run.waits) + run.replaced.total() == len(scenario.traffic)


@pytest.mark.parametrize("seed", sampled(range(2), every=2))
def test_no_policy_beats_the_reference(load, seed):
    for name, scenario in load(crowd(seed), **THREE).items():
        comparison = compare(scenario, ["adaptive", "immediate", "greedy"], [0])
        least = min(result.cost() for result in comparison.results.values())
        assert 0 < comparison.optimum <= least and not comparison.is_exact
        assert name == "t" or comparison.optimum < 0.95 * least


# Ada is matched in b after 2 s, 40 points away. Her request of 3 s is late, and Cy comes alone.
HAND = [
    ask(0, "a", "ada", search=1),
    ask(0, "b", "ada", search=1),
    ask(2, "b", "bo", 40, search=2),
    ask(3, "a", "bo", 40, search=2),
    ask(4, "a", "cy"),
]


def test_a_match_elsewhere_costs_its_wait_and_its_share_and_is_no_giving_up(load):
    load(HAND, a=IMMEDIATE, b=IMMEDIATE)
    command = "evaluate", "trace", "--pool", "a", "--policy", "immediate"
    [(name, pool)] = json.loads(cli(*command, "--json").stdout)["pools"].items()
    policy = pool["policies"]["immediate"]
    assert (name, policy["matched_elsewhere_share"], policy["gave_up"]) == ("a", 2 / 3, 0)
    assert [policy[part] for part in ("wait", "elsewhere_cost", "penalty")] == [2 + 60, 4, 60]
    assert policy["other_pools"] == {"mean_wait": 1, "cleared_share": 0}
    assert pool["optimum"] == {"cost": 66, "exact": False}

    printed = cli(*command, "--html", "a.html").stdout
    for shown in printed, Path("a.html").read_text("utf-8"):
        assert "66.7%" in shown and "beside the other pools" in shown and "best found" in shown


def test_leaving_the_same_matches_to_another_pool_saves_nothing(load):
    random = Random(1)
    places = [random.gauss(1500, 300) for _ in range(200)]
    rows = [ask(n, p, f"p{n}", at, search=n) for n, at in enumerate(places) for p in "ab"]
    recording = load(rows, a=IMMEDIATE, b=IMMEDIATE)["a"].recording
    idle, _ = replayed(recording, PolicySettings(policy="window", start=0, growth=1e-6))
    busy, _ = replayed(recording, PolicySettings(policy="immediate"))
    assert (idle.count("matched_elsewhere"), busy.count("matched_elsewhere")) == (200, 0)
    assert idle.cost() == pytest.approx(busy.cost())


@pytest.mark.parametrize(("most", "least_share"), sampled([(1000, 0), (100, 0), (100, 1)], every=3))
def test_a_long_trace_of_a_group_is_tuned_on_stretches(load, monkeypatch, most, least_share):
    monkeypatch.setattr(tuning, "_LEAST_SHARE", least_share)
    monkeypatch.setattr(tuning, "MOST_REQUESTS", most)
    scenario = load(crowd(0, 60), **THREE)["b"]
    tuned = tuning.tune(scenario.traffic, "window", 10, scenario.recording)
    hasty = PolicySettings(policy="immediate")
    costs = [replayed(scenario.recording, each)[0].cost() for each in (tuned, hasty)]
    assert costs[0] < costs[1]


def test_a_trace_of_one_pool_of_the_group_gets_a_warning(load, caplog):
    [scenario] = load([ask(0, "a", "ada"), ask(1, "a", "bo")], a="", b="").values()
    assert "export --group" in caplog.text
    assert figures(compare(scenario, ["immediate"]))["optimum"] == {"cost": 1, "exact": True}


@pytest.mark.parametrize("shape", ["", "teams = 1\nteam_size = 2"])
@pytest.mark.parametrize(
    ("rule", "matches"),
    [("rematch_after = 600", 2), ("rematch_after = 1000", 1), ("rematch_last = 1", 1)],
)
def test_nobody_plays_a_rematch_even_at_the_last_row(load, shape, rule, matches):
    rows = [ask(time, "a", player) for time in (0, 900) for player in ("ada", "bo")]
    if "after" in rule:  # its bar is taken to pass, for those who wait at the end
        rows.append(ask(990, "a", "cy", 9000))
    [scenario] = load(rows, f"{rule}\nmax_wait = 80", a=shape).values()
    comparison = compare(scenario, ["adaptive", "window"], [0])
    assert {len(each.runs[0].distances) for each in comparison.results.values()} == {matches}
    assert comparison.optimum >= 60 * (len(rows) - 2 * matches)


@pytest.mark.parametrize(("gap", "cleared"), [(40_000, 0.6), (90_000, 0.2)])
def test_the_trade_off_keeps_rematch_last_for_a_day_at_any_scale(load, gap, cleared):
    rows = [ask(time, "a", player) for time in (0, gap) for player in ("ada", "bo")]
    [scenario] = load([*rows, ask(gap + 999, "a", "cy")], "rematch_last = 1", a="").values()
    settings = PolicySettings(policy="adaptive")
    assert {trial.cleared_share for trial in trade_off(scenario, settings)} == {cleared}
