import csv
import json
import tomllib
from random import Random

import pytest

from streaming_matcher.cli import evaluate as evaluate_command
from streaming_matcher.errors import ConfigError
from tests.support import in_process
from tests.support.browser import opened
from tests.support.machine import RATINGS_TOML, ROOT, cli, json_lines, public_data

TRACE = ROOT / "examples" / "ratings.csv"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def config(tmp_path):
    (tmp_path / "matcher.toml").write_text(RATINGS_TOML)
    return tmp_path / "matcher.toml"


def test_init_writes_a_valid_file_once():
    assert "streaming-matcher init" in in_process.cli("check", status=2).stderr
    cli("init")
    assert "is valid" in cli("check").stderr
    assert "exists already" in in_process.cli("init", status=2).stderr


def test_replay_repeats_itself_and_can_flush(config):
    first, again, other = (cli("replay", TRACE, "--seed", seed).stdout for seed in (1, 1, 2))
    assert first == again != other
    for events in (
        json_lines(first),
        flushed := json_lines(in_process.cli("replay", TRACE, "--flush", "--seed", 1).stdout),
    ):
        assert sorted(r["id"] for event in events for r in event["requests"]) == list("1234567")
    assert flushed[-1]["time"] == max(r["timestamp"] for e in flushed for r in e["requests"])


def test_replay_rejects_a_bad_row_and_goes_on(config):
    rows = "when;elo\n1;1500\n2;strong\n3;1500\n"
    columns = "--column", "location=elo", "--column", "timestamp=when"
    rejected, match = json_lines(
        cli("replay", "-", *columns, "--policy", "greedy", input=rows).stdout
    )
    assert (rejected["reason"], rejected["source"]) == ("bad_location", {"line": 3})
    assert match["cost"] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["replay", "absent.csv"], "cannot read absent.csv"),
        (["replay", TRACE, "--policy", "best"], "stilt-walker"),
        (["evaluate", "--workload", "weekly"], "steady"),
        (["evaluate", TRACE, "--html", "absent/report.html"], "cannot write"),
        (["send", TRACE, "--speed", "0"], "--speed"),
        (["run", "--listen", "everywhere"], "HOST:PORT"),
    ],
)
def test_a_mistake_gets_a_message(config, arguments, message):
    result = cli(*arguments, status=2)
    assert message in result.stderr and not result.stdout


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("matrix", "latency-seattle.csv"),
        ("matrix", "latency-planetlab.csv"),
        ("graph", "geant-2012.graphml"),
    ],
)
def test_public_networks(config, kind, name):
    file = public_data(name)
    config.write_text(f"[pools.p]\nspace = {{ kind = '{kind}', file = '{file}' }}")
    assert "points" in cli("check").stderr
    names = next(csv.reader(file.open()))[1:] if kind == "matrix" else ["NL", "BE", "PT", "IS"]
    rows = "".join(f"{n},{Random(n).choice(names)}\n" for n in range(200))
    events = json_lines(cli("replay", "-", "--seed", 1, input="timestamp,location\n" + rows).stdout)
    assert [event["type"] for event in events] == ["match"] * 100


def test_evaluate_reports_each_pool_and_their_total(config, tmp_path):
    names = ["blitz", "<b>$x$</b>"]
    config.write_text(RATINGS_TOML + RATINGS_TOML.replace("blitz", f'"{names[1]}"'))
    random = Random(1)
    rows = "".join(f"{n},{names[n % 2]},{random.gauss(1500, 300)}\n" for n in range(120))
    arguments = "evaluate", "-", "--json", "--html", "report.html"
    total = json.loads(in_process.cli(*arguments, input="timestamp,pool,location\n" + rows).stdout)

    pools = total["pools"].values()
    assert total["optimum"] == {"cost": sum(p["optimum"]["cost"] for p in pools), "exact": True}
    assert len(total["policies"]) == 7
    for policy in total["policies"].values():
        assert policy["cost"] == pytest.approx(
            policy["distance"] + policy["wait"] + policy["penalty"]
        )
        assert 1 <= policy["ratio_min"] <= policy["ratio"] <= policy["ratio_max"]
        assert policy["ratio"] == pytest.approx(policy["cost"] / total["optimum"]["cost"])
    with opened((tmp_path / "report.html").as_uri()) as page:
        assert page.locator("h2").all_inner_texts() == [f"Pool {name}" for name in names]
        assert page.locator("svg").count() == 8


def test_evaluate_ends_with_lines_that_can_be_pasted(config):
    printed = cli(
        "evaluate", "--workload", "steady", "--requests", 300, "--policy", "window"
    ).stdout
    lines = printed.partition("Recommended:")[2]
    assert tomllib.loads(lines)["pools"]["steady"]["policy"] == "window"
    config.write_text(lines + 'space = { kind = "line" }\npenalty = 30')
    assert "no effect" not in in_process.cli("check").stderr


@pytest.mark.parametrize("command", ["replay", "evaluate"])
def test_a_run_with_every_row_rejected_fails_and_sums_up(config, command):
    rows = "timestamp,location\n1,strong\n2,weak\nnoon,1500\n"
    summary = in_process.cli(command, "-", input=rows, status=2).stderr.partition("every row")[2]
    assert "2 like line 2: " in summary and '1 like line 4: timestamp "noon"' in summary


def test_evaluate_takes_a_stretch(config, tmp_path, capsys):
    rows = "".join(f'{{"timestamp": {1768500000 + n}, "location": {n}}}\n' for n in range(300))
    (trace := tmp_path / "trace.jsonl").write_text(rows)

    def requests(**options):
        evaluate_command.evaluate(trace, policies=["greedy"], as_json=True, **options)
        return json.loads(capsys.readouterr().out)["requests"]

    assert requests(since="1m", until="2026-01-15 19:01:30", zone="Europe/Paris") == 30
    assert requests(most_rows=10) == 10
    with pytest.raises(ConfigError, match="runs from 2026-01-15T18:00:00Z"):
        requests(since="2h")


def test_evaluate_states_its_limit(config, monkeypatch):
    monkeypatch.setattr(evaluate_command, "_MOST_ROWS", 5)
    with pytest.raises(ConfigError, match=r"up to 5 rows, and the trace has 7.*--since"):
        evaluate_command.evaluate(TRACE)
