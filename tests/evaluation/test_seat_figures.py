"""What `evaluate` and `replay` say of a pool with roles, short matches and backfill."""

import json
import re
from collections import defaultdict
from statistics import fmean

import pytest
from typer.testing import CliRunner

from streaming_matcher.cli.app import app
from streaming_matcher.config.spelling import assignments
from streaming_matcher.evaluation import advice, summary, tradeoff, wording
from streaming_matcher.evaluation.comparison import compare
from streaming_matcher.evaluation.replaying import replayed
from streaming_matcher.evaluation.report import html_report
from streaming_matcher.evaluation.tables import tables_of
from tests.support.choice_traces import scenario_with, write_trace
from tests.support.queues import RATINGS
from tests.support.sampling import sampled
from tests.support.seat_traces import made_up_records, toml_of
from tests.support.seats import backfill_in, seated

TANK = "<b>[red]$x$"  # a role's name, in the markup of pages, terminals and plots
POOL = {
    "space": RATINGS,
    "roles": {TANK: 1, "damage": 2},
    "min_players": 3,
    "empty_seat_penalty": 12,
    "backfill": True,
    "penalty": 60,
    "earliest_clear": 8,
    "max_wait": 90,
}
RECORDS = made_up_records(POOL, 90, seed=1)


def run(folder, command, records=RECORDS, *flags):
    trace, config = write_trace(folder, toml_of(POOL), records)
    result = CliRunner().invoke(app, [command, str(trace), "-c", str(config), *flags])
    assert result.exit_code == 0, result.output
    return result


def test_the_figures_are_those_of_the_replayed_events(tmp_path):
    replay = run(tmp_path, "replay", RECORDS)
    events = [json.loads(line) for line in replay.stdout.splitlines()]
    events = [event for event in events if "requests" in event]
    matches = [event for event in events if event["type"] == "match"]
    empty = [match["empty_seats"] for match in matches if "game" not in match]
    short, waits = sum(map(bool, empty)), defaultdict(list)
    for match in matches:
        wait_of = {served["id"]: served["wait"] for served in match["requests"]}
        for player in seated(match):
            waits[player["role"]].append(wait_of[player["of"]])
    asked = [event for event in events if backfill_in(event)]
    kinds = [event["type"] for event in asked]
    wait = fmean(backfill_in(event)["wait"] for event in asked)
    newcomers = sum(len(seated(event)) for event in asked)
    role_cost = sum(match["role_cost"] for match in matches)
    assert role_cost and 0 < short < len(empty) and set(kinds) == {"match", "cleared", "cancelled"}

    printed = run(tmp_path, "evaluate", RECORDS, "--policy", "adaptive", "--json").stdout
    shown = json.loads(printed)["policies"]["adaptive"]
    parts = "distance", "role_cost", "empty_seat_cost", "wait", "penalty"
    assert shown["cost"] == pytest.approx(sum(event["cost"] for event in events))
    assert shown["cost"] == pytest.approx(sum(shown[part] for part in parts))
    assert (shown["role_cost"], shown["empty_seat_cost"]) == (role_cost, 12 * sum(empty))
    assert shown["role_waits"] == pytest.approx({role: fmean(own) for role, own in waits.items()})
    assert shown["short_matches"] == pytest.approx(
        {"share": short / len(empty), "empty_seats": sum(empty), "mean_empty_seats": fmean(empty)}
    )
    assert shown["backfills"] == pytest.approx(
        {
            "count": len(asked),
            "replaced": 0,
            "matched_share": kinds.count("match") / len(asked),
            "cleared_share": kinds.count("cleared") / len(asked),
            "mean_wait": wait,
            "newcomers": newcomers,
        }
    )
    assert list(shown["mean_waits"]) == ["1", "2", "backfill"] and shown["gave_up"] == 0
    assert shown["mean_waits"]["backfill"] == pytest.approx(wait)

    for words in (
        f"{role_cost:,.2f} s is role cost and {12 * sum(empty):,.2f} s is for empty seats",
        f"{TANK!r} {fmean(waits[TANK]):.1f} s, 'damage' {fmean(waits['damage']):.1f} s",
        f"{short} of {len(empty)} new match(es) started short, with {sum(empty)} empty",
        f"{len(asked)} backfill(s): {kinds.count('match')} matched, with {newcomers} newcomer(s)",
        f"{kinds.count('cleared')} cleared; mean wait {wait:.1f} s",
    ):
        assert words in " ".join(replay.stderr.split())


def test_the_tables_and_the_report_show_them_and_a_roles_name_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(tradeoff, "FACTORS", (1.0,))
    scenario = scenario_with(tmp_path, toml_of(POOL), RECORDS)
    comparison = compare(scenario, ["adaptive"])
    shown = summary.figures(comparison)["policies"]["adaptive"]
    costs, _, ends, roles, short, backfills = tables_of(comparison, scenario.unit)
    assert costs.headings[2:] == [
        f"{part}\ncost" for part in ("distance", "role", "empty seat", "waiting", "penalty")
    ]
    each = [shown[part] / comparison.requests for part in ("role_cost", "empty_seat_cost")]
    assert costs.rows[0][3:5] == list(map(wording.short, each))
    assert [row[0] for row in ends.rows] == [
        f"adaptive: {c}" for c in ("party of 1", "party of 2", "backfill")
    ]
    assert roles.rows == [[role, wording.short(wait)] for role, wait in shown["role_waits"].items()]
    assert short.rows[0][1] == f"{shown['short_matches']['share']:.1%}"
    assert backfills.rows[0][2] == f"{shown['backfills']['matched_share']:.1%}"

    page = html_report("trace", {"p": scenario}, {"p": comparison})
    assert TANK not in page and "<td>&lt;b&gt;[red]$x$</td>" in page
    assert ">role cost</text>" in page and ">empty seat cost</text>" in page
    assert page.count("<th>role\ncost</th><th>empty seat\ncost</th>") == 2
    printed = run(tmp_path, "evaluate", RECORDS, "--policy", "adaptive").stdout
    assert re.search(rf"{re.escape(TANK)} +{roles.rows[0][1]}", printed)


def test_a_pool_without_seats_shows_none_and_totals_go_over_both(tmp_path):
    toml = toml_of({"space": RATINGS, "team_size": 2, "penalty": 9})
    plain = scenario_with(tmp_path, toml, [{"timestamp": 0, "location": 1}])
    seats = scenario_with(tmp_path, toml_of(POOL), RECORDS[:40])
    pools = {"plain": compare(plain, ["adaptive"]), "a": compare(seats, ["adaptive"])}
    shown = summary.as_json(pools | {"b": pools["a"]})
    total = shown["policies"]["adaptive"]
    plain, one = (shown["pools"][name]["policies"]["adaptive"] for name in pools)
    assert one.keys() - plain.keys() == {
        *("role_cost", "role_waits", "empty_seat_cost", "short_matches", "backfills")
    }
    assert total["role_waits"] == pytest.approx(one["role_waits"])
    assert total["short_matches"]["share"] == one["short_matches"]["share"]
    assert total["backfills"]["count"] == 2 * one["backfills"]["count"] > 0


def ask(time, id, *names, **fields):
    roster = [
        {"player": name, "location": 0, "team": at % 2, "role": "damage"}
        for at, name in enumerate(names)
    ]
    return {"timestamp": time, "type": "backfill", "id": id, "game": "g", "roster": roster} | fields


def join(time, name):
    return {"timestamp": time, "id": name, "player": name, "location": 0}


def backfills_in(folder, records):
    comparison = compare(scenario_with(folder, toml_of(POOL), records), ["adaptive"])
    shown = summary.figures(comparison)["policies"]["adaptive"]["backfills"]
    return shown["count"], shown["newcomers"]


def test_a_backfill_counts_though_the_real_run_had_not_matched_the_one_before(tmp_path):
    records = [ask(0, "b1", *"abc"), join(1, "x"), ask(200, "b2", *"ab"), join(201, "y")]
    assert backfills_in(tmp_path, records) == (2, 2)
    told = " ".join(run(tmp_path, "replay", records).stderr.split())
    assert "1 rejected" in told and "answers the matches of the real run" in told


def test_a_roster_that_the_real_run_found_stale_is_left_out_with_a_warning(tmp_path, caplog):
    records = [ask(0, "b1", *"abc"), join(1, "x"), ask(100, "b2", *"ab")]
    records += [ask(101, "b3", *"abx", after="b1"), ask(102, "b4", *"ax", after="b1")]
    assert backfills_in(tmp_path, records) == (3, 1)
    assert "1 backfill(s) are left out" in caplog.text


@pytest.mark.parametrize(("name", "newcomers"), [("c", 0), ("d", 0), ("e", 1)])
def test_no_policy_may_send_back_one_whom_the_trace_shows_leaving(tmp_path, name, newcomers):
    records = [ask(0, "b1", *"abc", left=["d"]), ask(1, "b2", *"ab"), join(2, name)]
    assert backfills_in(tmp_path, records) == (2, newcomers)


@pytest.mark.parametrize(
    ("absent", "stages"),
    sampled(
        [
            ((), {"role_start", "role_growth", "short_after", "short_every"}),
            (("min_players", "empty_seat_penalty"), {"role_start", "role_growth"}),
            (("roles",), {"short_after", "short_every"}),
        ],
        every=3,
    ),
)
def test_the_tuned_stages_give_what_was_promised(tmp_path, absent, stages):
    pool = {key: POOL[key] for key in POOL if key not in absent} | {"team_size": 3}
    records = made_up_records(pool, 14, seed=2)
    promised = compare(scenario_with(tmp_path, toml_of(pool), records), ["window"])
    lines = "\n".join(assignments(advice.own_keys(promised.results["window"].settings)))
    assert set(re.findall(r"(?:role|short)_\w+", lines)) == stages
    toml = toml_of(pool).replace("[pools.p]", f"[pools.p]\n{lines}")
    pasted = scenario_with(tmp_path, toml, records)
    assert not pasted.settings.idle_keys()
    assert (
        replayed(pasted.recording, pasted.settings)[0].cost() == promised.results["window"].cost()
    )
