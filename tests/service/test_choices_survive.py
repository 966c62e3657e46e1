"""Choices through the changelog, in its format version 3, and through reloads and exports."""

import json
from pathlib import Path

import pytest

from tests.support.home import Home
from tests.support.in_process import cli
from tests.support.machine import json_lines

FIXTURE = Path(__file__).parent / "fixtures" / "changelog-v3.tsv"
HOST = {"seconds_per_unit": 0.5, "max_value": 150}
CHOICES = {"host": HOST, "map": {"optional": True}}
PAIRS = {"penalty": 1e6, "choices": CHOICES}
TEAMS = PAIRS | {"team_size": 2, "policy": "window", "start": 100, "choice_start": 100}
PINGS = {"fra": 20, "nyc": 100}


def ask(id, **choices):
    return {"id": id, "location": 0} | ({"choices": choices} if choices else {})


def duo(id, *own):
    return {"id": id, "party": [{"location": 0, "choices": each} for each in own]}


def versions(home):
    return {record["v"] for record in map(json.loads, home.changelog.values()) if "id" in record}


def chosen(event):
    return event["choices"], event["choice_cost"]


@pytest.fixture(params=["reload", "restart"])
def change(request):
    def change(home, choices):
        home.configure(choices=choices)
        home.restart() if request.param == "restart" else home.renew()
        return home.fetch()

    return change


@pytest.mark.parametrize(
    ("pool", "record", "version"),
    [
        (PAIRS, ask("a", host="fra"), 3),
        (TEAMS, duo("a", {"host": "fra"}, {"host": PINGS}), 3),
        (PAIRS | {"choices": {"map": {"optional": True}}}, ask("a"), 1),
        (PAIRS | {"choices": None}, ask("a", host="fra"), 1),
        (TEAMS | {"choices": None}, duo("a", {"host": "fra"}, None), 2),
    ],
)
def test_only_a_request_that_choices_bind_has_version_3(pool, record, version):
    home = Home(**pool)
    assert home.fetch(record) == []
    assert versions(home) == {version}


def test_a_pool_that_has_lost_its_choices_writes_version_3_no_more():
    home = Home(**PAIRS)
    home.receive(ask("a", host="fra"))
    while home.partition.work(home.most_bytes):
        pass
    home.reload(choices=None)
    assert home.fetch() == [] and versions(home) == {2}


def test_version_3_opens_whole():
    home = Home(**TEAMS)
    home.changelog |= dict(line.split(b"\t") for line in FIXTURE.read_bytes().splitlines())
    home.restart()
    others = duo("no", {"host": "ams"}, {"host": "ams"}), ask("c", host="nyc", map="docks")
    assert home.fetch(*others) == [("match", "ab", "solo", "c")]
    assert chosen(home.events[0]) == ({"host": "nyc", "map": "docks"}, 40 + 0 + 5)


def test_a_new_price_holds_for_those_who_wait(change):
    home = Home(**PAIRS)
    home.fetch(ask("a", host=PINGS))
    assert change(home, {"host": HOST | {"seconds_per_unit": 2}}) == []
    assert home.fetch(ask("b", host="nyc")) == [("match", "a", "b")]
    assert chosen(home.events[0]) == ({"host": "nyc"}, 160)


def test_a_lower_max_value_drops_options_until_it_is_raised(change):
    home = Home(**PAIRS)
    home.fetch(ask("a", host=PINGS), ask("far", host={"syd": 120}))
    assert change(home, {"host": {"max_value": 50}}) == [("config_changed", "far")]
    assert home.fetch(ask("b", host="nyc")) == []
    assert change(home, CHOICES) == [("match", "a", "b")]


def test_a_party_that_shares_nothing_any_more_is_cancelled_as_it_came(change):
    home, party = Home(**TEAMS), duo("ab", {"host": PINGS}, {"host": "nyc"})
    home.fetch(party)
    assert change(home, {"host": {"max_value": 50}}) == [("config_changed", "ab")]
    assert home.events[0]["requests"][0]["party"] == party["party"]
    home.restart()
    assert home.fetch() == [] and not versions(home)


@pytest.mark.parametrize("before", [CHOICES, {"host": HOST}])
def test_a_choice_that_becomes_required_binds_those_who_named_it(change, before):
    home = Home(**PAIRS | {"choices": before})
    home.fetch(ask("a", host="fra", map="dunes"), ask("silent", host="nyc"))
    assert change(home, {"host": HOST, "map": {}}) == [("config_changed", "silent")]
    others = ask("b", host="fra", map="docks"), ask("c", host="fra", map="dunes")
    assert home.fetch(*others) == [("match", "a", "c")]


def test_a_first_choice_that_is_optional_cancels_nobody(change):
    home = Home(penalty=1e6)
    home.fetch(ask("a"))
    assert change(home, {"map": {"optional": True}}) == []
    assert home.fetch(ask("b", map="dunes")) == [("match", "a", "b")]
    assert chosen(home.events[0]) == ({"map": "dunes"}, 0)


@pytest.mark.parametrize("meanwhile", [None, {"map": {"optional": True}}])
def test_a_removed_choice_is_set_aside_and_holds_again_when_it_is_back(change, meanwhile):
    home = Home(**PAIRS)
    home.fetch(ask("a", host="fra"))
    assert change(home, meanwhile) == change(home, CHOICES) == []
    assert home.fetch(ask("b", host="nyc")) == []
    assert change(home, meanwhile) == [("match", "a", "b")]
    assert not home.events[0].get("choices")


def test_on_kafka_they_outlast_a_crash_and_a_reload_and_an_export_replays(deployment, tmp_path):
    pool = TEAMS | {"max_wait": 3600}
    first = deployment.configure({"p": pool}, session_timeout=6, instance_id="one").run()
    party = duo("ab", None, {"host": {"nyc": 10, "ams": 30.5, "fra": 90}})
    party["choices"] = {"host": PINGS | {"ams": 140}, "map": [7, "1.10", "007"]}
    deployment.send(party, ask("solo", host=["nyc", "ams"], map={"1.10": 0, "007": 0, "x": None}))
    first.wait_until_waiting(2)
    first.kill()

    second = deployment.run()
    deployment.configure({"p": pool | {"choices": CHOICES | {"host": HOST | {"max_value": 120}}}})
    second.reload()
    assert "changed 'p'" in second.log()
    deployment.send(ask("no", host="ams"), ask("c", host=["fra", "nyc"]))
    match = deployment.outcome("ab")
    assert [each["id"] for each in match["requests"]] == ["ab", "solo", "c"]
    assert (match["choices"]["host"], match["choice_cost"]) == ("nyc", 40)

    (trace := tmp_path / "trace").write_text(cli("export", "-c", deployment.config).stdout)
    replayed = json_lines(cli("replay", trace, "-c", deployment.config).stdout)
    assert chosen(replayed[0]) == chosen(match)
