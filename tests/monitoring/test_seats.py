"""What the metrics and the live page say of roles, short matches and backfills."""

from collections import Counter
from itertools import combinations
from statistics import mean

import pytest

from load_tests.faults.traffic import POOLS
from load_tests.rig.seats import is_backfill, role_prices
from load_tests.rig.sent import members
from streaming_matcher.monitoring import census
from tests.support.audits import play
from tests.support.home import Watched
from tests.support.scrapes import series, text_of

POOL = POOLS["seats"] | {"policy": None}
APART = {"policy": "window", "penalty": 1e6, "max_wait": 60, "max_distance": 0.1}
RAID = APART | {"teams": 1, "roles": {"tank": 1, "damage": 2}, "backfill": True}


class Run:
    """The fault suite's traffic, stopped while players and games still wait."""

    def __init__(self):
        self.home = home = Watched(**POOL)
        sent = {}
        for turn in play(home, "seats", 1000):
            sent |= {each["id"]: each for each in turn}
            if len(sent) > 250 and home.metrics.pools["p"].backfills_waiting:
                break
        self.page = home.page()["pools"][0]
        self.outcomes = [event for event in home.events if "requests" in event]
        self.matches = [event for event in self.outcomes if event["type"] == "match"]
        served = [(e, shown, sent[shown["id"]]) for e in self.outcomes for shown in e["requests"]]
        count_through_resends(served)
        self.players = [each for each in served if not is_backfill(each[2])]
        self.games = [each for each in served if is_backfill(each[2])]
        accepted = {event["request_id"] for event in home.events if event["type"] == "accepted"}
        self.waiting = [sent[id] for id in accepted - {shown["id"] for _, shown, _ in served}]

    def by(self, label, name):
        return {key: value for (key,), value in series(self.home, name, label).items()}

    def total(self, name):
        return series(self.home, name)[()]


def count_through_resends(served):
    """Each `wait` then begins with that of any request that it has replaced."""
    replaced = {}  # by player or game: when, and since when that one had waited
    for event, shown, sent in served:
        names = [sent["game"]] if is_backfill(sent) else [m.get("player") for m in members(sent)]
        earlier = [replaced.pop(name) for name in names if name in replaced]
        starts = [start for time, start in earlier if shown["timestamp"] <= time]
        start = min([shown["timestamp"], *starts])
        shown["wait"] = event["time"] - start
        if event.get("reason") == "replaced":
            replaced |= {name: (event["time"], start) for name in names if name is not None}


def not_replaced(served):
    return [each for each in served if each[0].get("reason") != "replaced"]


@pytest.fixture(scope="module")
def run():
    return Run()


def test_the_parts_of_the_cost_add_up_to_the_events(run):
    parts, cost = run.by("component", "cost_seconds_total"), sum(e["cost"] for e in run.outcomes)
    assert sum(parts.values()) == pytest.approx(cost)
    assert 0 < parts["role"] == pytest.approx(sum(match["role_cost"] for match in run.matches))
    empty = sum(match["empty_seats"] for match in run.matches)
    assert 0 < parts["empty_seats"] == pytest.approx(POOL["empty_seat_penalty"] * empty)


def test_each_roles_waits_fallbacks_and_queue(run):
    waits, fallbacks = {role: [] for role in POOL["roles"]}, Counter()
    for _, shown, request in (each for each in run.players if each[0]["type"] == "match"):
        for got, member in zip(members(shown), members(request), strict=True):
            prices = role_prices(request, member, POOL["roles"])
            waits[got["role"]].append(shown["wait"])
            fallbacks[got["role"]] += prices[got["role"]] > min(prices.values())
    queue = Counter(
        role
        for request in run.waiting
        for member in ([] if is_backfill(request) else members(request))
        for role in role_prices(request, member, POOL["roles"])
    )
    assert fallbacks.total() and len(queue) == 2
    assert run.by("role", "role_fallbacks_total") == fallbacks
    assert run.by("role", "role_waiting_players") == queue
    assert run.by("role", "role_wait_seconds_count") == {role: len(waits[role]) for role in waits}
    for row, role in zip(run.page["roles"], POOL["roles"], strict=True):
        assert run.by("role", "role_wait_seconds_sum")[role] == pytest.approx(sum(waits[role]))
        assert (row["name"], row["waiting"]) == (role, queue[role])
        assert row["mean_wait"] == pytest.approx(mean(waits[role]))
        assert (row["fallbacks"], row["matched"]) == (fallbacks[role], len(waits[role]))


def test_a_fill_is_no_start(run):
    empty = [match["empty_seats"] for match in run.matches if "game" not in match]
    starts = Counter("short" if seats else "full" for seats in empty)
    assert run.by("kind", "starts_total") == starts
    assert run.total("empty_seats_total") == sum(empty)
    shown = {"all": len(empty), "short": starts["short"], "empty_seats": sum(empty)}
    assert run.page["starts"] == shown


def test_backfills_and_their_seats(run):
    filled = sum(len(members(sent)) for event, _, sent in run.players if "game" in event)
    in_vain = sum(6 - len(members(sent)) for e, _, sent in run.games if e["type"] == "cleared")
    waiting = sum(map(is_backfill, run.waiting))
    waits = [shown["wait"] for _, shown, _ in not_replaced(run.games)]
    assert filled and in_vain and waiting
    assert run.by("result", "backfill_seats_total") == {"filled": filled, "in_vain": in_vain}
    assert run.by("outcome", "backfill_outcomes_total") == Counter(g[0]["type"] for g in run.games)
    assert run.total("backfill_waiting_requests") == waiting
    assert run.total("backfill_wait_seconds_sum") == pytest.approx(sum(waits))
    shown = {"waiting": waiting, "filled": filled, "in_vain": in_vain, "mean_wait": mean(waits)}
    assert run.page["backfills"] == pytest.approx(shown)
    stale = sum(event.get("reason") == "stale_roster" for event in run.home.events)
    assert 0 < run.by("reason", "rejected_total")["stale_roster"] == stale
    assert not any(sent["game"] in text_of(run.home) + str(run.page) for _, _, sent in run.games)


def test_a_backfill_is_a_request_but_no_player_or_party(run):
    ended = Counter(event["type"] for event, _, _ in run.players + run.games)
    assert run.by("outcome", "outcomes_total") == ended
    assert run.total("waiting_requests") == len(run.waiting)
    assert run.total("requests_total") == ended.total() + len(run.waiting)

    waits = [shown["wait"] for _, shown, _ in not_replaced(run.players)]
    assert run.total("wait_seconds_count") == len(waits)
    assert run.page["mean_wait"] == pytest.approx(mean(waits))
    cleared = sum(event["type"] == "cleared" for event, _, _ in run.players)
    assert run.page["share_cleared"] == cleared / len(waits)
    sizes = Counter(str(len(members(sent))) for _, _, sent in not_replaced(run.players))
    assert run.by("size", "party_wait_seconds_count") == sizes
    queue = Counter(str(len(members(sent))) for sent in run.waiting if not is_backfill(sent))
    assert +Counter(run.by("size", "party_waiting_requests")) == queue
    assert run.page["waiting"] == queue.total()
    assert [cohort["name"] for cohort in run.page["cohorts"]] == sorted(sizes)


def test_the_gap_is_between_those_whom_a_match_brought_together(run):
    def gap(match):
        everyone = [
            (member["location"], "game" in shown)
            for shown in match["requests"]
            for member in shown.get("roster") or members(shown)
        ]
        return mean(abs(a[0] - b[0]) for a, b in combinations(everyone, 2) if not (a[1] and b[1]))

    assert run.page["gap"] == pytest.approx(mean(map(gap, run.matches)))


def asking(game):
    return {"type": "backfill", "game": game, "roster": [{"location": -9, "role": "tank"}]}


def test_a_roster_is_not_drawn_and_is_not_the_longest_waiter():
    home = Watched(**RAID)
    shown = home.show(asking("g"))
    assert (shown["waiting"], shown["longest"], shown["where"]["plots"][0]["dots"]) == (0, None, [])
    home.now += 50
    home.show({"location": 7}, asking("h"))
    home.now += 11
    shown = home.show()
    assert [(dot["x"], dot["cleared"]) for dot in shown["where"]["plots"][0]["dots"]] == [
        (7, False)
    ]
    assert (shown["longest"], shown["where"]["is_sample"]) == (11, False)
    assert (shown["share_cleared"], shown["backfills"]["in_vain"]) == (None, 2)
    home.metrics.released(0)
    assert series(home, "backfill_waiting_requests") == {(): 0}


def test_a_long_queue_is_sampled_for_its_roles(monkeypatch):
    monkeypatch.setattr(census, "MOST_COUNTED", 10)
    home = Watched(**RAID)
    home.show(*({"location": n, "roles": "tank" if n < 10 else "damage"} for n in range(50)))
    assert series(home, "role_waiting_players", "role") == {("tank",): 10, ("damage",): 40}


@pytest.mark.parametrize(
    ("pool", "sent"),
    [({"team_size": 2}, {}), ({"sides": {"backfill": {}, "b": {}}}, {"side": "backfill"})],
    ids=["teams", "a side of that name"],
)
def test_a_pool_without_seats_has_no_word_of_them(pool, sent):
    home = Watched(**APART | pool)
    shown = home.show(*({"location": 0} | sent for _ in range(5)))
    assert (shown["roles"], shown["starts"], shown["backfills"]) == ([], None, None)
    assert shown["waiting"] == sum(cohort["waiting"] for cohort in shown["cohorts"]) > 0
    assert not any(word in text_of(home) for word in ("role", "seats", "starts", "_backfill"))


def test_a_reload_ends_the_series_of_what_it_removes_but_keeps_the_cost():
    home = Watched(**RAID)
    home.show(*({"location": 0, "roles": {"tank": 1, "damage": 1}} for _ in range(3)))
    home.now += 5
    home.show()
    settings = home.metrics.settings["p"]
    home.metrics.configure({"p": settings.model_copy(update={"roles": {"tank": 1, "dps": 2}})})
    assert series(home, "role_wait_seconds_count", "role") == {("tank",): 1}
    plain = {"roles": None, "team_size": 3, "backfill": False}
    home.metrics.configure({"p": settings.model_copy(update=plain)})
    assert "matcher_role" not in text_of(home) and "backfill" not in text_of(home)
    assert series(home, "cost_seconds_total", "component")["role",] == 3
