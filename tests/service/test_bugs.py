"""A bug in one pool: the others go on, and each who waits there still gets one outcome."""

from collections import Counter
from random import Random

import pytest

from load_tests.faults.saboteur import Buggy, Sabotaged
from load_tests.rig.build import is_compiled
from load_tests.rig.waiting import wait_for
from streaming_matcher.config import pool_builder
from streaming_matcher.policies.stilt_walker.policy import StiltWalker
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.pools.pool import Pool
from streaming_matcher.pools.queue import Queue
from streaming_matcher.spaces.line import Line
from tests.support.home import Home
from tests.support.policies import with_stand_in_space
from tests.support.random_pools import draw_pool, draw_traffic

WALKER = {"policy": "stilt-walker", "timer_scale": 1e9, "penalty": 30, "seed": 1}


def ask(id, location=0, pool="p", **fields):
    return {"id": id, "location": location, "pool": pool} | fields


@pytest.fixture(autouse=True)
def buggy(monkeypatch):
    monkeypatch.setattr(pool_builder, "Random", Buggy)
    monkeypatch.setattr(Buggy, "bugs", 0)


def fail_when(monkeypatch, owner, method, condition):
    original = getattr(owner, method)

    def failing(*arguments):
        assert not condition(*arguments), "a planted bug"
        return original(*arguments)

    monkeypatch.setattr(owner, method, failing)


def test_the_request_in_hand_is_cancelled_and_the_others_keep_their_place(caplog):
    home = Home(**WALKER, others={"q": {"policy": "immediate"}})
    home.fetch(ask("kept", data=[1]), ask("done", 9), ask("with", 9), ask("a", pool="q"))
    home.now += 7
    Buggy.bugs = 1
    events = home.fetch(ask("cause", 1e6), ask("b", pool="q"), ask("done", 9), ask("partner"))
    assert events == [
        ("internal_error", "cause"),
        ("match", "a", "b"),
        ("duplicate",),
        ("match", "kept", "partner"),
    ]
    assert home.events[-1]["requests"][0].items() >= {"wait": 7, "data": [1]}.items()
    assert "pool 'p' starts afresh because of a bug" in caplog.text and "planted" in caplog.text
    home.restart()
    assert home.fetch() == []


def test_a_pool_that_cannot_even_be_built_cancels_its_queue_and_tries_again():
    home = Home(**WALKER, others={"q": {"policy": "immediate"}})
    home.fetch(ask("a"), ask("b", 50))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool_builder, "StiltWalker", None)
        home.restart()
        events = home.fetch(ask("x", pool="q"), ask("y", pool="q"))
        assert events == [("match", "x", "y"), ("internal_error", "a"), ("internal_error", "b")]
        assert home.fetch(ask("c"), ask("d")) == []
    home.now += 1
    assert home.fetch() == [("match", "c", "d")]


def test_the_others_get_time_between_the_rebuilds_of_a_pool_that_stays_broken(monkeypatch):
    """Each rebuild has the backlog seen again, which here takes longer than the pool's rest."""
    home = Home(**WALKER, others={"q": {"policy": "immediate"}})
    monkeypatch.setattr(pool_builder, "StiltWalker", None)
    home.restart()
    home.receive(*(ask(n, pool="q") for n in range(100)))
    home.tick = 0.01
    for _ in range(5000):
        home.partition.work(home.most_bytes)
        if home.partition.rebuild_at() <= home.now:
            home.renew()
    home.commit()
    assert len(home.events) == 50


@with_stand_in_space
@pytest.mark.parametrize("method", ["next_deadline", "forget_some"])
def test_a_bug_outside_any_request_is_that_pools_alone(monkeypatch, method):
    home = Home(**WALKER, others={"q": {"policy": "immediate"}})
    home.fetch(ask("a"))
    fail_when(monkeypatch, Pool, method, lambda pool, *_: isinstance(pool.policy, StiltWalker))
    events = []
    for n in range(3):
        home.now += 6
        events += home.fetch(ask(f"p{n}", 1e6 * (n + 1)), ask(f"x{n}", pool="q"), ask(n, pool="q"))
    assert Counter(event[0] for event in events)["match"] == 3
    assert events.count(("internal_error", "a")) == 1


@with_stand_in_space
def test_a_record_that_trips_the_decoder_or_a_question_is_rejected(monkeypatch):
    home = Home(**WALKER)
    fail_when(monkeypatch, Line, "parse", lambda _, location: location == 666)
    fail_when(monkeypatch, Pool, "report", lambda *_: True)
    status = {"type": "status", "id": "a"}
    assert home.fetch(ask("a"), ask("x", 666), status, ask("b")) == [
        ("internal_error",),
        ("internal_error",),
        ("match", "a", "b"),
    ]
    assert [event.get("request_id") for event in home.events[:2]] == ["x", "a"]


@pytest.mark.parametrize("seed", range(40))
def test_one_outcome_each_through_bugs_reloads_restarts_and_small_transactions(seed, monkeypatch):
    random, pool = Random(seed), None
    while not (pool and pool.get("penalty")):
        pool = draw_pool(random) | {"dedupe_window": 1e9}
    home, sent, renewal = Home(**{"policy": None} | pool), {}, iter(())
    home.most_bytes = random.choice([1, 2000, 2**20])
    if not is_compiled():
        for owner, method in [(Ledger, "match"), (Ledger, "cleared"), (Queue, "remove")]:
            fail_when(monkeypatch, owner, method, lambda *_: random.random() < 0.01)

    for time, record in draw_traffic(pool, 300, random, start=home.now):
        home.now, dice = time, random.random()
        if "type" not in record:
            sent[str(record["id"])] = record
        home.receive(record, has_more=dice < 0.1)
        Buggy.bugs = dice > 0.97
        for _ in range(random.randrange(3)):
            home.partition.work(home.most_bytes)
            next(renewal, None)
        if dice < 0.5:
            home.commit()
        elif dice < 0.53:
            home.configure(seed=random.randrange(99))
            renewal = home.renewal()
        elif dice < 0.56:
            home.restart()
            renewal = iter(())
        elif dice < 0.8:
            list(renewal)
            home.settle()

    list(renewal)
    home.fetch(*({"type": "cancel", "id": id} for id in sent))
    rejected = {event.get("request_id") for event in home.events if event["type"] == "rejected"}
    outcomes = Counter(r["id"] for event in home.events for r in event.get("requests", ()))
    assert set(outcomes.values()) <= {1} and sent.keys() - rejected <= outcomes.keys()
    assert not any(b"waiting" in key for key in home.changelog)


def test_the_service_goes_on_and_counts_it(local_deployment):
    deployment = local_deployment.configure({"p": WALKER, "q": {"policy": "immediate"}})
    instance = deployment.run(Sabotaged)
    deployment.send(ask("kept"))
    instance.wait_until_waiting(1)
    instance.plant_bugs(10**9)
    wait_for(lambda: instance.get("/healthz")[0], "the signal to be heard")
    deployment.send(ask("cause", 1e6), ask("a", pool="q"), ask("b", pool="q"))
    assert deployment.outcome("a")["type"] == "match"
    assert {deployment.outcome(id)["reason"] for id in ("cause", "kept")} == {"internal_error"}

    instance.plant_bugs(0)
    deployment.send(ask("c"), ask("d"))
    assert deployment.outcome("c")["type"] == "match"
    assert instance.metric("matcher_pool_failures_total", pool="p") == 2
    assert instance.is_ready() and instance.metric("matcher_restores_total") == 1
    assert instance.log().count("Traceback") == 1
    deployment.instances.remove(instance)  # whose traceback is meant
