"""`move`, between two brokers as the manual has it, and between two groups for its guards."""

import asyncio
import json
import re
import shlex
from contextlib import chdir
from itertools import count
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from load_tests.rig.auditor import audit
from load_tests.rig.deployment import Deployment
from load_tests.rig.gateway import Gateway
from load_tests.rig.waiting import wait_for
from streaming_matcher.cli.app import app
from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.local.broker import LocalBroker
from streaming_matcher.service.relocation.cargo import MOVED
from streaming_matcher.service.relocation.move import move
from streaming_matcher.service.relocation.site import Site
from streaming_matcher.service.routes import partition_for
from tests.support.audits import ask
from tests.support.http_calls import EventStream
from tests.support.machine import cli
from tests.support.manual import text_of

POOL = {"policy": "immediate", "penalty": 1e6, "max_distance": 1, "drain": False}
POOLS = {
    "blitz": POOL | {"group": "arena"},
    "rapid": POOL | {"group": "arena"},
    "coop": POOL
    | {"policy": "adaptive", "teams": 1, "team_size": 2, "backfill": True, "max_wait": 1e6},
    "solo": POOL,
}
MOVE, RUN, REOPEN = (
    shlex.split(line)
    for line in re.findall(
        r"streaming-matcher (\w+ -c \w+\.toml[^`\n]*)", text_of("docs/operations.md")
    )
)


@pytest.fixture
def target(local_broker, tmp_path):
    with Deployment(local_broker.address, tmp_path, session_timeout=2) as deployment:
        yield deployment.configure({"solo": POOL})


def as_in_the_manual(old, new, tmp_path):
    for name, deployment in {"old.toml": old, "new.toml": new}.items():
        (tmp_path / name).write_text(deployment.config.read_text())
    return tmp_path


def move_now(old, new):
    clusters = (Cluster(KafkaSettings(**each.kafka)) for each in (old, new))
    return asyncio.run(move(*clusters, events_for=0))


def assert_sealed(deployment, words):
    instance = deployment.start()
    assert instance.exit_status() == 1 and words in instance.log()


def run_with_a_gateway(deployment):
    service = deployment.start()
    wait_for(lambda: deployment.topics.partition_count(deployment.forward_topic), "the topics")
    gateway = deployment.start(Gateway)
    return service.wait_until_ready(), gateway.wait_until_ready()


def ids(event):
    return sorted(each["id"] for each in event["requests"])


def backfill(id, **fields):
    roster = [{"player": "gus", "location": 0}]
    return {"type": "backfill", "id": id, "pool": "coop", "game": "g", "roster": roster} | fields


def audit_both(old, new):
    """Of a move there and back. A copy counts once, and records are in the order of their times."""
    sent = [r for each in (old, new) for r in each.topics.read_all(each.requests_topic)]
    own = sorted((r for r in sent if MOVED not in (r.headers() or ())), key=lambda r: r.timestamp())
    requests = [
        SimpleNamespace(
            value=r.value,
            partition=r.partition,
            timestamp=r.timestamp,
            headers=r.headers,
            offset=lambda n=n: n,
        )
        for n, r in enumerate(own)
    ]
    events = {r.value(): r for each in (old, new) for r in each.topics.read_all(each.events_topic)}
    in_order = sorted(events.values(), key=lambda r: json.loads(r.value())["time"])
    return audit(old.pools, requests, in_order)


@pytest.mark.slow
def test_the_manuals_move_there_and_back_loses_nobody_and_undoes_nothing(
    local_deployment, tmp_path
):
    homes = {name: partition_for(name.encode(), 3) for name in (*POOLS, "arena")}
    assert {homes["blitz"], homes["rapid"]} - {homes["arena"]}
    elsewhere = (homes["solo"] + 1) % 3
    with LocalBroker() as broker, Deployment(broker.address, tmp_path, session_timeout=2) as new:
        old = local_deployment.configure(POOLS, partitions=3)
        new.configure(POOLS)
        service, gateway = run_with_a_gateway(old)
        old.send(
            *(ask(f"k-{pool}", "kim", 0, pool=pool, search="s") for pool in ("blitz", "rapid"))
        )
        old.send(
            backfill("b1"),
            ask("n1", "nia", 0, pool="coop"),
            key="coop",
        )
        old.send(ask("x", "xi", 70, pool="solo"), ask("y", "yo", 70, pool="solo"))
        old.send(
            *(ask(f"w{n}", f"w{n}", 1000 + 50 * n, pool="solo") for n in range(20)),
            partition=elsewhere,
        )
        earlier, fill = old.outcome("x"), old.outcome("b1")
        wait_for(lambda: service.metric("matcher_waiting_requests", pool="solo") == 20, "a queue")
        with EventStream(gateway) as stream:
            cursor = stream.cursor

        # These are answered just before the stop.
        old.send({"type": "cancel", "pool": "solo", "player": "w0"}, partition=elsewhere)
        old.outcome("w0")
        old.send(ask("w0-again", "w0", 1000, pool="solo"), partition=elsewhere)
        wait_for(lambda: service.metric("matcher_waiting_requests", pool="solo") == 20, "w0")
        old.configure(POOLS | {"solo": POOL | {"drain": True}})
        service.reload()
        old.send(ask("no1", "ada", 0, pool="solo"), ask("no2", "bo", 0, pool="solo"))
        wait_for(lambda: sum(e["type"] == "rejected" for e in old.events()) == 2, "rejections")

        # This is forwarded, and stays unread behind a transaction. The others come after the stop.
        blocker = old.open_transaction(old.forward_topic, {}, partition=homes["solo"])
        before = old.topics.ends(old.requests_topic)
        old.send(ask("f-old", "fay", 300, pool="solo"), partition=elsewhere)
        wait_for(lambda: old.committed() == sum(before) + 1, "the record to be forwarded")
        assert gateway.stop() == service.stop() == 0
        blocker.abort_transaction(60)
        old.send(ask("u1", "uma", 1050, pool="solo"), ask("u2", "uli", 0, pool="rapid"))
        old.configure(POOLS)

        folder = as_in_the_manual(old, new, tmp_path)
        assert "3 unread record(s)" in cli(*MOVE, cwd=folder).stderr
        assert RUN == ["run", "-c", "new.toml"]
        service, gateway = run_with_a_gateway(new)
        assert "ERROR" not in service.log() and "WARNING" not in service.log()
        assert_sealed(old, "has moved away")
        assert "The move is done" in cli(*MOVE, cwd=folder).stderr

        assert ids(new.outcome("u1")) == ["u1", "w1"] and ids(new.outcome("u2")) == [
            "k-rapid",
            "u2",
        ]
        assert new.outcome("k-blitz")["reason"] == "matched_elsewhere"
        assert gateway.read("solo", "x").json["outcome"] == earlier
        assert gateway.read("solo", "no1").json["state"] == "rejected"
        assert gateway.call("GET", "/v1/events", headers={"Last-Event-ID": cursor}).status == 410
        new.send(ask("f-new", "fay", 400, pool="solo"), partition=elsewhere)
        assert new.outcome("f-old")["reason"] == "replaced"
        new.send(
            ask("x", "xi", 70, pool="solo"), backfill("b2"), ask("p0", "pia", 1000, pool="solo")
        )
        assert ids(new.outcome("p0")) == ["p0", "w0-again"] and fill["game"] == "g"
        wait_for(
            lambda: {"duplicate", "stale_roster"} <= {e.get("reason") for e in new.events()},
            "answers",
        )

        assert gateway.stop() == service.stop() == 0
        cli(*MOVE, cwd=as_in_the_manual(new, old, tmp_path))
        old.run()
        old.send(*(ask(f"p{n}", f"p{n}", 1000 + 50 * n, pool="solo") for n in range(2, 20)))
        old.send({"type": "cancel", "pool": "solo", "player": "fay"})
        for id in ("f-new", *(f"p{n}" for n in range(2, 20))):
            old.outcome(id)
        report = audit_both(old, new)
        assert report.faults() == {} and report.events["match"] == 23


@pytest.mark.slow
def test_a_move_that_is_cut_off_at_any_commit_is_done_again(local_deployment, target, monkeypatch):
    old = local_deployment
    service = old.configure({"solo": POOL}).run()
    old.send(ask("kept", "kim", 0))
    service.wait_until_waiting(1)
    assert service.stop() == 0
    old.send(b"\xff\n\x00", None, ask("unread", "uma", 0), timestamp=1_700_000_000_000)
    old.send(ask("huge", "hal", 9, data="x" * 500_000))
    commit = Site.commit

    for last in count(1):
        commits = count(1)

        async def commit_and_die(*arguments, last=last, commits=commits):
            await commit(*arguments)
            if next(commits) == last:
                raise InterruptedError

        monkeypatch.setattr(Site, "commit", commit_and_die)
        try:
            assert move_now(old, target) is None and last > 5
            break
        except MatcherError as error:
            assert "InterruptedError" in str(error)
        if last == 3:
            assert_sealed(target, "has not finished")

    target.run()
    *rejections, match, too_large = target.events(4)
    assert [each["reason"] for each in (*rejections, too_large)] == [
        "malformed",
        "malformed",
        "too_large",
    ]
    assert ids(match) == ["kept", "unread"] and match["requests"][0]["timestamp"] == 1_700_000_000


def test_a_move_refuses_all_that_could_lose_or_double_a_request(local_deployment, target, tmp_path):
    def assert_refused(old, new, words):
        with pytest.raises(MatcherError, match=words):
            move_now(old, new)

    old = local_deployment.configure({"solo": POOL})
    assert_refused(old, target, "no service seems to have run here")
    services = old.start(), target.start()
    for deployment, service in zip((old, target), services, strict=True):
        service.wait_until_ready()
        deployment.send(ask("kept", "kim", 0))
        service.wait_until_waiting(1)
    for service in services:
        assert_refused(old, target, "still runs")
        assert service.stop() == 0
    assert_refused(old, old, "the same topic")
    assert_refused(old, target, "state of another service")
    target.topics.delete(target.changelog_topic)
    assert_refused(old, target, "clients have written")
    target.topics.delete(target.requests_topic)
    client = old.open_transaction(old.requests_topic, ask("other", "oz", 50))
    assert_refused(old, target, "clients still write")
    client.commit_transaction(60)
    wait_for(lambda: len([*old.topics.read_all(old.requests_topic)]) == 2, "the commit")
    assert move_now(old, target).unread == 1

    old.send(ask("straggler", "sam", 0))
    assert_refused(old, target, "the move is done, but clients have written")
    target.topics.delete(target.changelog_topic)
    assert_refused(old, target, "moved to other topics")
    with chdir(as_in_the_manual(old, target, tmp_path)):
        assert CliRunner().invoke(app, REOPEN).exit_code == 0
    old.run()
    assert ids(old.outcome("kept")) == ["kept", "straggler"]
