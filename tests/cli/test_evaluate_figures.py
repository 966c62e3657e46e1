"""What `evaluate` shows, on traces small enough to work out by hand."""

import json
import re

import pytest

from tests.support.browser import opened
from tests.support.in_process import cli
from tests.support.machine import RATINGS_TOML, json_lines
from tests.support.sampling import sampled

MIXED = (
    "timestamp,pool,location\n"
    "0,rapid,1500\n1,rapid,1500\n2,blitz,1500\n3,,1500\n4,unknown,1\n5,blitz,1500\n"
)
# Two matches 40 points apart, after waits of 2 s and 4 s, and one who gives up after 9 s.
RECORDS = [
    {"timestamp": 0, "id": "a", "location": 1500},
    {"timestamp": 9, "type": "cancel", "id": "a"},
    {"timestamp": 10, "location": 1500},
    {"timestamp": 12, "location": 1540},
    {"timestamp": 20, "location": 1500},
    {"timestamp": 24, "location": 1540},
]
TRACE = "\n".join(map(json.dumps, RECORDS))


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "matcher.toml").write_text(RATINGS_TOML + "cancel_penalty = 7\n")
    return tmp_path / "matcher.toml"


def evaluate(*arguments, **options):
    return cli("evaluate", "-", "--policy", "immediate", *arguments, **options)


def test_pool_leaves_out_the_other_pools_before_rows_are_counted(config):
    config.write_text("".join(RATINGS_TOML.replace("blitz", p) for p in ("blitz", "rapid", "slow")))
    for rows, count in ([], 3), (["--rows", 2], 2):
        result = evaluate("--pool", "blitz", "--json", *rows, input=MIXED)
        pools = json.loads(result.stdout)["pools"]
        assert {name: pool["requests"] for name, pool in pools.items()} == {"blitz": count}
        assert "bad row" not in result.stderr
    named = MIXED.replace("3,,1500\n", "")
    assert "no row of the trace is of" in evaluate("--pool", "slow", input=named, status=2).stderr

    replayed = cli("replay", "-", "--pool", "blitz", input=MIXED)
    assert "other pools are kept" in replayed.stderr
    assert "rapid" in {event.get("pool") for event in json_lines(replayed.stdout)}


def test_waits_are_in_seconds_and_gaps_in_the_spaces_unit():
    policy = json.loads(evaluate("--json", input=TRACE).stdout)["policies"]["immediate"]
    assert (policy["mean_wait"], policy["wait_percentiles"]["p95"]) == pytest.approx((3, 8))
    assert (policy["gave_up"], policy["gave_up_share"], policy["penalty"]) == (1, 0.2, 7)
    assert policy["distance_percentiles"]["p50"] == pytest.approx(4)

    printed = evaluate(input=TRACE).stdout
    outcomes = re.findall(r"^immediate +(.*)", printed, re.MULTILINE)[1].split()
    assert outcomes == ["3.00", "2.00", "8.00", "8.80", "40.0", "40.0", "0.0%", "20.0%"]
    assert "÷ optimum" in printed and max(map(len, printed.splitlines())) <= 100


def test_the_mean_wait_is_not_weighted(config):
    config.write_text(RATINGS_TOML + "sides = { x = { wait_weight = 0.5 }, y = {} }")
    rows = "timestamp,side,location\n0,x,1\n8,y,1\n"
    policy = json.loads(evaluate("--json", input=rows).stdout)["policies"]["immediate"]
    assert (policy["mean_wait"], policy["wait"] / 2) == (4, 2)


@pytest.mark.parametrize(
    ("workload", "reference"),
    sampled([("steady", "÷ optimum"), ("5v5-steady", "÷ best found")], every=2),
)
def test_the_report_fits_a_phone_and_names_what_it_shows(tmp_path, workload, reference):
    cli("evaluate", "--workload", workload, "--requests", 60, "--seeds", 2, "--html", "a.html")
    with opened((tmp_path / "a.html").as_uri()) as page:
        page.set_viewport_size({"width": 360, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        headings = page.locator("th").all_inner_texts()
        assert {reference, "wait\nmean", "wait\np95", "gap\np50", "gave up"} <= {*headings}
        assert page.locator("svg", has_text="gap, in rating points").count() == 2
