"""`paused`, and a side's `drain`: one partition by hand, and then the running service."""

from collections import Counter
from random import Random
from statistics import fmean, median

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher import Matcher
from streaming_matcher.pools.pause import Pause
from tests.support.home import NOW, Home
from tests.support.random_pools import draw_pool, draw_pool_with_seats, draw_traffic
from tests.support.sampling import sampled

RATINGS = {"kind": "line", "seconds_per_unit": 0.1}
SIDES = {"sides": {"rider": {}, "driver": {}}}
ROLES = {"teams": 1, "roles": {"tank": 1, "damage": 1}}
KINDS = {
    **{name: {"policy": name} for name in ("stilt-walker", "guarded", "adaptive")},
    **{name: {"policy": name} for name in ("immediate", "greedy", "window", "batch")},
    "sides": SIDES | {"policy": "adaptive"},
    "teams": {"team_size": 2, "policy": "adaptive"},
    "teams in a window": {"team_size": 2, "policy": "window"},
    "roles": ROLES | {"policy": "adaptive"},
    "roles in a window": ROLES | {"policy": "window"},
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


def ask(kind, id, location=1500, **fields):
    """Even and odd ids complete each other."""
    if "sides" in kind:
        fields["side"] = ("rider", "driver")[id % 2]
    if "roles" in kind:
        fields["roles"] = ("tank", "damage")[id % 2]
    return {"id": id, "location": location} | fields


def wait(home, seconds):
    """Each timer fires on time."""
    end, events = home.now + seconds, home.fetch()
    while home.now < end:
        home.now = min(end, max(home.now, home.partition.timers_due_at()))
        events += home.fetch()
    return events


def kinds_of(events):
    return Counter(event[0] for event in events for _ in event[1:])


@each_kind
def test_only_max_wait_and_a_cancel_end_a_wait_in_a_pause(kind):
    home = Home(space=RATINGS, penalty=5, max_wait=100, earliest_clear=1, **kind)
    home.fetch(ask(kind, 0, 9000))
    home.reload(paused=True)
    assert home.fetch(*(ask(kind, id) for id in range(1, 9))) == wait(home, 50) == []
    assert home.fetch({"type": "cancel", "id": 1}) == [("cancel", "1")]
    assert kinds_of(wait(home, 51)) == {"max_wait": 8}
    assert {event["requests"][0]["wait"] for event in home.events[1:]} == {100}


@each_kind
@pytest.mark.parametrize("restarts", ["never", "in the pause", "to end it"])
def test_nobody_who_has_a_partner_is_cleared_after_a_long_pause(kind, restarts):
    """In a quiet pool, each of them alone would be hopeless."""
    home = Home(space=RATINGS, penalty=20, seed=1, **kind)
    for id in range(100, 130):
        home.fetch(ask(kind, id, 1500 + id))
        wait(home, 100)
    wait(home, 2000)
    home.reload(paused=True)
    for id in (0, 2, 4, 6, 1, 3, 5, 7):
        home.fetch(ask(kind, id, 1500 + id / 10))
        wait(home, 100)
    if restarts == "in the pause":
        home.restart()
        assert home.fetch() == []
    home.configure()
    home.restart() if restarts == "to end it" else home.renew()
    assert kinds_of(wait(home, 2000)) == {"match": 8}
    assert not isinstance(home.partition.engine.pools["p"].policy, Pause)


@each_kind
def test_a_status_in_a_pause_says_so_and_promises_no_time(kind):
    home = Home(space=RATINGS, penalty=60, acknowledge=True, **kind)
    for id in range(100, 200):
        home.fetch(ask(kind, id, 1500 + id))
        wait(home, 1)
    wait(home, 2000)
    home.reload(paused=True)
    home.events.clear()
    question = {"type": "status", "id": 0}
    home.fetch(ask(kind, 0), question, *(ask(kind, id) for id in (1, 2, 3)), question)
    answers = [(e["paused"], e["waiting_for"]) for e in home.events if e["type"] == "status"]
    assert answers == [(True, "players"), (True, "better_match")]
    assert len(home.events) == 6 and not any("expected_wait" in event for event in home.events)
    home.reload()
    home.fetch(question)
    assert "paused" not in home.events[-1]


def test_the_senior_is_served_first_after_a_pause_though_they_have_resent():
    home = Home(space=RATINGS, penalty=600, policy="adaptive", paused=True, **SIDES)
    for id, player in (0, "ada"), (2, "bo"), (4, "ada"), (1, "driver"):
        home.fetch(ask(SIDES, id, player=player))
        home.now += 30
    home.reload(paused=False)
    assert wait(home, 5) == [("match", "4", "1")]


@pytest.mark.parametrize("name", sampled(["guarded", "sides", "teams", "roles"], every=4))
def test_a_pause_leaves_no_mark_on_what_follows(name):
    """Players give up in droves, and all waits are long. Later ones are served as if never so."""

    def after(is_paused):
        kind, random = KINDS[name], Random(1)
        home = Home(space=RATINGS, penalty=60, cancel_penalty=200, acknowledge=True, **kind)
        for id in range(900):
            if id in (300, 600):
                home.reload(paused=is_paused and id == 300)
            home.fetch(ask(kind, id, random.gauss(1500, 200)))
            if is_paused and 340 <= id < 600:
                home.fetch({"type": "cancel", "id": id - 40})
            wait(home, random.expovariate(1))
        served = [(e, r) for e in home.events for r in e.get("requests", ())]
        later = [(e, r) for e, r in served if int(r["id"]) >= 650]
        told = [e for e in home.events if e["type"] == "accepted" and int(e["request_id"]) >= 650]
        return (
            fmean(shown["wait"] for _, shown in later),
            fmean(event["cost"] / len(event["requests"]) for event, _ in later),
            median(event["expected_wait"] for event in told),
        )

    assert after(True) == pytest.approx(after(False), rel=0.25)


@pytest.mark.slow
def test_many_pauses_leave_the_expected_wait_about_as_it_was():
    """A pause catches the long waits, so to drop those would make it a third too short."""

    def told(seed, is_ever_paused):
        random, is_paused = Random(seed), False
        home = Home(space=RATINGS, penalty=600, acknowledge=True, policy="adaptive")
        while (age := home.now - NOW) < 1000:
            if is_paused != (is_ever_paused and 300 < age < 900 and age % 20 < 10):
                home.reload(paused=(is_paused := not is_paused))
            home.fetch({"id": str(age), "location": random.gauss(1500, 100)})
            wait(home, random.expovariate(0.5))
        last = [e for e in home.events if e["type"] == "accepted" and e["time"] > NOW + 910]
        return median(event["expected_wait"] for event in last)

    assert 0.8 < fmean(told(seed, True) / told(seed, False) for seed in range(4)) < 1.25


def test_nobody_is_cleared_for_a_partner_who_is_in_a_later_wave():
    home = Home(space=RATINGS, penalty=5, policy="window", paused=True, **SIDES)
    home.fetch(*(ask(SIDES, id) for id in [*range(0, 1200, 2), *range(1, 1000, 2)]))
    home.now += 60
    home.reload(paused=False)
    events = wait(home, 1)
    assert kinds_of(events) == {"match": 1000, "penalty": 100}
    assert {int(id) for kind, id, *_ in events if kind == "penalty"} == set(range(1000, 1200, 2))


@pytest.mark.slow
def test_a_guard_forces_no_clears_on_a_crowd_with_choices():
    random = Random(1)
    home = Home(space=RATINGS, penalty=60, policy="guarded", choices={"host": {}}, seed=1)
    for id in range(3300):
        if id == 300:
            home.reload(paused=True)
        hosts = {"host": random.sample("abcd", 2)}
        home.fetch(ask({}, id, random.gauss(1500, 200), choices=hosts))
        home.now += 1 / 60
    home.events.clear()
    home.tick = 0.002  # a slow machine, on which the waits of a crowd soon use up the slack
    home.reload()
    ended = kinds_of(home.fetch())
    assert ended["match"] > 2900 and ended["penalty"] < 10


def test_a_long_queue_is_paused_and_resumed_in_short_steps():
    home = Home(space=RATINGS, penalty=1e6, policy="guarded", max_distance=0.01)
    home.fetch(*({"id": id, "location": id} for id in range(1000)))
    home.reload(paused=True)
    home.fetch(*({"id": 1000 + id, "location": id} for id in range(1000)))
    home.most_bytes, home.sizes = 50_000, []
    home.reload()
    assert kinds_of(wait(home, 1)) == {"match": 2000}
    assert max(home.sizes) < 2 * home.most_bytes


@pytest.mark.parametrize("seed", sampled(range(40), every=5))
def test_pauses_at_random_lose_nobody_in_any_pool(seed):
    random = Random(seed)
    pool = (draw_pool_with_seats if seed % 3 == 0 else draw_pool)(random) | {"acknowledge": True}
    home, is_paused = Home(**{"policy": None} | pool), False
    for home.now, record in draw_traffic(pool, 200, random):
        if random.random() < 0.08:
            is_paused = not is_paused
            home.reload(paused=is_paused)
            for _ in range(random.choice([0, 1])):  # so the next turn may find this one half done
                home.partition.engine.touch("p").step(home.now)
            continue
        before = len(home.events)
        home.fetch(record)
        ends = {(e["type"], e.get("reason")) for e in home.events[before:]}
        assert not (is_paused and ends & {("cleared", "penalty"), ("match", None)})
        assert not home.stats.failures
    accepted = Counter(e["request_id"] for e in home.events if e["type"] == "accepted")
    ended = Counter(shown["id"] for e in home.events for shown in e.get("requests", ()))
    assert set(accepted - ended) <= set(home.partition.engine.pools["p"].waiting)


def test_the_library_keeps_a_pause_through_a_flush():
    pool = {"space": RATINGS, "penalty": 5, "max_wait": 9, "paused": True}
    matcher = Matcher({"pools": {"p": pool}})
    assert [matcher.submit({"id": id, "location": 0}, 0) for id in "ab"] == [[], []]
    assert (matcher.flush(1), matcher.next_deadline()) == ([], 9)


def test_a_side_that_drains_is_served_by_the_other_and_the_policy_stays():
    home = Home(space=RATINGS, penalty=600, policy="adaptive", **SIDES)
    home.fetch(ask(SIDES, 0))
    policy = home.partition.engine.pools["p"].policy
    home.reload(sides={"rider": {"drain": True}, "driver": {}})
    assert home.fetch(ask(SIDES, 2), ask(SIDES, 1)) + wait(home, 5) == [
        ("pool_closed",),
        ("match", "0", "1"),
    ]
    assert home.events[0]["message"] == "side 'rider' takes no new requests (drain)"
    assert home.partition.engine.pools["p"].policy is policy


def test_a_side_takes_drain_from_its_pool_unless_it_has_its_own():
    home = Home(penalty=600, drain=True, sides={"rider": {}, "driver": {"drain": False}})
    assert home.fetch(ask(SIDES, 0), ask(SIDES, 1)) == [("pool_closed",)]
    assert list(home.partition.engine.pools["p"].waiting) == ["1"]


def test_a_signal_pauses_drains_and_opens_a_pool_and_the_metrics_follow(deployment):
    pool = SIDES | {"penalty": 1e6}
    instance = deployment.configure({"p": pool}).run()

    def change_to(state, **changes):
        deployment.configure({"p": pool | changes})
        instance.reload()
        states = {s.labels["state"]: s.value for s in instance.samples("matcher_pool_state")}
        assert states == {each: each == state for each in ("open", "draining", "paused")}

    change_to("paused", paused=True, drain=False)
    deployment.send(*(ask(SIDES, id) for id in range(3)))
    instance.wait_until_waiting(3)
    assert deployment.events() == []
    change_to("draining", sides={"rider": {"drain": True}, "driver": {}})
    assert instance.metric("matcher_side_draining", side="rider") == 1
    deployment.send(ask(SIDES, 4), ask(SIDES, 3))
    assert Counter(e["type"] for e in deployment.events(3)) == {"match": 2, "rejected": 1}
    change_to("open")
    for words in "paused 'p'", "closed 'p'; resumed 'p'", "opened 'p'":
        wait_for(lambda words=words: f"reloaded the pools: {words}" in instance.log(), words)
