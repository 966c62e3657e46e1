"""`queued_since`, a member's `avoid` and unknown fields, through what only the service does."""

import json
import math
import re
import time

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher.service.changelog.clock_shift import shift_times
from streaming_matcher.service.changelog.records import Snapshot, fill_snapshot
from streaming_matcher.service.export import Selection, trace_lines
from tests.service.test_rules_survive import TEAMS, ask, party, versions
from tests.support.home import NOW, Home, Watched
from tests.support.machine import cli


def shown(home, id):
    """The request, as the outcome of a cancel shows it."""
    assert home.fetch({"type": "cancel", "id": id}) == [("cancel", id)]
    return home.events[-1]["requests"][0]


def test_queued_since_has_no_say_in_wait_cost_max_wait_or_alarms():
    home = Watched(penalty=30, max_wait=30)
    assert home.fetch(ask("a", "ada", queued_since="2027-01-15T07:00:00Z")) == []
    home.now += 5
    request = shown(home, "a")
    assert (request["queued_since"], request["wait"], home.events[0]["cost"]) == (NOW - 3600, 5, 5)
    assert not any(home.metrics.bad_timestamps.values())


@pytest.mark.parametrize(("since", "unknown"), [(NOW, 0), (NOW + 99, 0), (0, 1), (86_400, 1)])
def test_one_that_is_no_earlier_or_is_before_2001_gives_no_seniority(since, unknown):
    home = Watched()
    home.fetch(ask("a", "ada", queued_since=since))
    assert not any(b"queued_since" in value for value in home.changelog.values())
    assert "queued_since" not in shown(home, "a")
    assert home.metrics.pools["p"].unknown_fields == unknown
    assert not any(home.metrics.bad_timestamps.values())


def test_a_late_resend_is_no_sign_of_a_slow_clock():
    home = Watched()
    home.fetch(ask("a", "ada", timestamp=NOW))
    home.now += 60
    home.fetch(ask("a", "ada", timestamp=NOW))
    assert not any(home.metrics.bad_timestamps.values())
    home.fetch(ask("b", "ada", timestamp=NOW))
    assert home.metrics.bad_timestamps["behind"] == 1


def test_it_holds_beside_a_timestamp_that_is_a_mistake():
    home = Home()
    home.fetch(ask("a", "ada", timestamp=0, queued_since=NOW - 60))
    assert shown(home, "a")["queued_since"] == NOW - 60


@pytest.mark.parametrize("is_inherited", [False, True])
@pytest.mark.parametrize("upset", [Home.restart, lambda home: home.reload(penalty=99)])
def test_it_survives_in_version_1(upset, is_inherited):
    home = Home()
    home.fetch(ask("first", "ada") if is_inherited else ask("a", "ada", queued_since=NOW - 60))
    home.now += 5
    home.fetch(ask("a", "ada"))
    upset(home)
    assert versions(home) == {1}
    assert shown(home, "a")["queued_since"] == (NOW if is_inherited else NOW - 60)


def test_an_inherited_one_does_not_make_a_request_too_large_to_restore():
    home = Home(**TEAMS | {"team_size": 50})
    home.fetch(ask("first", "ada"), ask("a", "ada", data="x" * 9500))
    [excess] = re.findall(r"take (\d+) bytes", home.events[-1]["message"])
    home.now += 1
    assert home.fetch(ask("a", "ada", data="x" * (2 * 9500 - int(excess)))) == [
        ("replaced", "first")
    ]
    home.restart()
    assert shown(home, "a")["queued_since"] == NOW


def test_it_is_shown_when_its_pool_has_gone():
    home = Home()
    home.fetch(ask("a", "ada", queued_since=NOW - 60))
    home.configure("other")
    home.restart()
    assert home.fetch() == [("config_changed", "a")]
    assert home.events[0]["requests"][0]["queued_since"] == NOW - 60


def test_it_moves_with_the_clock():
    home, snapshot = Home(), Snapshot()
    home.fetch(ask("a", "ada", queued_since=NOW - 60))
    list(fill_snapshot(snapshot, dict(home.changelog), ""))
    home.changelog |= {k: v for batch in shift_times(snapshot, -900, 1) for k, v, _ in batch}
    home.now -= 900
    home.restart()
    request = shown(home, "a")
    assert (request["timestamp"], request["queued_since"]) == (NOW - 900, NOW - 960)


@pytest.mark.parametrize(
    ("sent", "exported"), [("2027-01-15T08:00+01:00", NOW - 3600), (0, None), ("1 May 2026", None)]
)
def test_export_has_it_as_the_service_read_it(sent, exported):
    value = json.dumps(ask("a", "ada", queued_since=sent)).encode()
    [line] = trace_lines(value, NOW, Selection(0, math.inf, ("p",), "p"))
    assert json.loads(line).get("queued_since") == exported


def duo(own, **fields):
    request = party("ab", "ab", **fields)
    request["party"][1]["avoid"] = own
    return request


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("pest", "xy")
def test_a_members_avoid_binds_beside_the_requests(pest, restarts):
    home = Home(**TEAMS)
    request = duo(["x"], avoid=["y"])
    request["party"][0]["avoid"] = []
    home.fetch(request)
    if restarts:
        home.restart()
    assert home.fetch(party("pests", ["c", pest], avoid=["e"])) == []
    assert home.fetch(party("ef", "ef")) == [("match", "ab", "ef")]


@pytest.mark.parametrize("restarts", [False, True])
def test_those_who_wait_stay_when_strict_is_turned_on(restarts):
    home = Watched(**TEAMS)
    home.fetch(duo("x", avoid=["y"], deck=3))
    home.reload(strict=True)
    if restarts:
        home.restart()
    assert home.fetch(party("no", "cd", deck=3), party("yz", "yz", avoid=["w"])) == [("malformed",)]
    assert home.fetch(party("wx", "wx")) == [("match", "ab", "wx")]
    assert home.metrics.pools["p"].unknown_fields == 2


def test_a_backlog_that_is_seen_again_is_counted_once():
    home = Watched()
    assert home.fetch(*(ask(str(n), str(n), deck=n) for n in range(300)), has_more=True) == []
    home.reload(penalty=99)
    assert len(home.fetch({"type": "cancel", "id": "z", "why": "bored"})) == 150
    assert home.metrics.pools["p"].unknown_fields == 301


def test_on_kafka_from_send_through_forwarding_and_a_restart(deployment):
    first = deployment.configure({"blitz": {"timer_scale": 1e9}}, partitions=2).run()
    trace = '{"id": "a", "location": 0, "timestamp": 100, "queued_since": 40, "avoids": []}'
    sent = cli("send", "-", "-c", deployment.config, input=trace)
    assert 'the nearest known one is "avoid"' in sent.stderr
    for number in (0, 1):
        deployment.send(
            ask(str(number), str(number), 1e9 * (2 * number - 1), x=1), partition=number
        )
    first.wait_until_waiting(3)
    wait_for(lambda: first.metric("matcher_forwarded_total") == 1, "the count")
    assert first.metric("matcher_unknown_fields_total") == 3
    assert first.log().count('unknown field "x"') == 1
    assert first.stop() == 0

    deployment.run()
    deployment.send(ask("b", "bo"))
    request = deployment.outcome("a")["requests"][0]
    assert request["timestamp"] - request["queued_since"] == pytest.approx(60)
    assert request["timestamp"] > time.time() - 600
