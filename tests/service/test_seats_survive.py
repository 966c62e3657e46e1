"""Roles, backfills and games through the changelog, in its format version 4."""

import json
from pathlib import Path

import pytest

from tests.support.home import NOW, Home
from tests.support.in_process import cli
from tests.support.machine import json_lines
from tests.support.rough_seats import rough_world
from tests.support.sampling import sampled
from tests.support.seats import audit_seats
from tests.support.upsets import (
    ALL,
    HARMLESS,
    restart,
)

FIXTURE = Path(__file__).parent / "fixtures" / "changelog-v4.tsv"
EAGER = {"teams": 1, "policy": "window", "start": 100, "penalty": 1e6}
ROLES = {"tank": 1, "damage": 2}
RAID = EAGER | {"roles": ROLES, "role_start": 100}
COOP = EAGER | {"team_size": 4, "backfill": True, "max_wait": 3000}
BOTH = RAID | {"backfill": True, "max_wait": 3000}


def ask(player, id=None, **fields):
    return {"id": id or player, "player": player, "location": 0} | fields


def duo(id, *roles):
    return {"id": id, "party": [{"location": 0, "roles": each} for each in roles]}


def backfill(id, players, role=None, **fields):
    """Each letter is a player."""
    roster = [
        {"player": name, "location": 0} | ({"role": role} if role else {}) for name in players
    ]
    return {"type": "backfill", "id": id, "game": "g", "roster": roster} | fields


def stored(home, kind):
    return [each for each in map(json.loads, home.changelog.values()) if each["kind"] == kind]


def versions(home):
    return {json.loads(value)["v"] for value in home.changelog.values()}


def cast(match):
    players = [each for request in match["requests"] for each in request.get("party", [request])]
    return [each.get("role") for each in players], match.get("role_cost")


@pytest.fixture(params=["reload", "restart"])
def change(request):
    def change(home, **keys):
        home.configure(**keys)
        home.restart() if request.param == "restart" else home.renew()
        return home.fetch()

    return change


@pytest.mark.parametrize(
    ("pool", "record", "version"),
    [
        (RAID, ask("a", roles="tank"), 4),
        (RAID, duo("a", None, {"tank": 5}), 4),
        (COOP, backfill("b1", "a"), 4),
        (RAID, ask("a"), 1),
        (RAID, duo("a", None, None), 2),
        (COOP, ask("a", roles="tank", game="g"), 1),
        (COOP, duo("a", "tank", "tank"), 2),
        (COOP | {"min_players": 2, "empty_seat_penalty": 9}, ask("a"), 1),
    ],
)
def test_only_what_needs_it_has_version_4(pool, record, version):
    home = Home(**pool)
    assert home.fetch(record) == []
    assert max(versions(home)) == version


def test_a_match_leaves_no_version_4_in_a_pool_without_backfill():
    home = Home(**RAID)
    assert home.fetch(ask("a", roles="tank"), ask("b"), ask("c")) == [("match", "a", "b", "c")]
    assert versions(home) == {1}


def test_version_4_opens_whole():
    home = Home(**BOTH)
    home.changelog |= dict(line.split(b"\t") for line in FIXTURE.read_bytes().splitlines())
    home.restart()
    assert home.fetch(backfill("late", "a", "damage")) == [("stale_roster",)]
    assert home.fetch(ask("t", "t2", roles="tank")) == []
    assert home.fetch(ask("n", roles="tank")) == [("match", "b2", "n")]
    shown = home.events[-1]["requests"][0]
    assert (shown["roster"], shown["data"]) == (backfill("", "ab", "damage")["roster"], [1])
    assert home.fetch(duo("pq", "damage", "damage")) == [("match", "t2", "pq")]
    assert home.fetch(ask("z", location=9000, roles="damage")) == [("match", "far", "z")]
    assert cast(home.events[-1]) == (["damage", "tank", "damage"], 7.5)
    assert home.fetch(ask("w", "w2"), backfill("h1", "uv", "damage", game="h")) == []


@pytest.mark.parametrize("upset", HARMLESS)
def test_roles_and_their_prices_hold(upset):
    home = Home(**RAID)
    home.fetch(duo("ab", "damage", {"damage": 0, "tank": 7}))
    upset(home)
    assert home.fetch(ask("c", roles="damage")) == [("match", "ab", "c")]
    assert cast(home.events[-1]) == (["damage", "tank", "damage"], 7)


@pytest.mark.parametrize("upset", HARMLESS)
def test_a_waiting_backfill_still_bars_all_whom_it_did(upset):
    """It has outlasted the memory of its game, so only its own record knows of c."""
    home, second = Home(**COOP), backfill("b2", "ab", left=["x"], data={"k": 1})
    home.fetch(backfill("b1", "abc"), second)
    home.now += 700
    home.settle()
    assert not stored(home, "game")
    upset(home)
    assert home.fetch(ask("a"), ask("c"), ask("x")) == []
    assert home.fetch(*({"type": "cancel", "id": id} for id in "acx"), ask("n"))[-1] == (
        ("match", "b2", "n")
    )
    match = home.events[-1]
    shown = {name: second[name] for name in ("game", "roster", "data")} | {"wait": 700}
    assert match["requests"][0].items() >= shown.items() and match["open_seats"] == 1


@pytest.mark.parametrize("upset", HARMLESS)
def test_a_later_backfill_still_replaces_it(upset):
    home = Home(**COOP)
    home.fetch(backfill("b1", "ab"))
    upset(home)
    assert home.fetch(backfill("b2", "a")) == [("replaced", "b1")]


@pytest.mark.parametrize("upset", ALL)
def test_a_game_is_remembered_for_the_dedupe_window_and_no_longer(upset):
    home = Home(**COOP, dedupe_window=1000)
    assert home.fetch(backfill("b1", "abc", left=["x"]), ask("n")) == [("match", "b1", "n")]
    home.now += 900
    upset(home)
    assert home.fetch(backfill("b2", "abc")) == [("stale_roster",)]
    assert home.fetch(backfill("b2", "ab", after="b1"), ask("n", "n2"), ask("x")) == []
    home.now += 101
    assert home.fetch(backfill("b3", "ab")) == [("replaced", "b2"), ("match", "x", "b3")]


@pytest.mark.parametrize("upset", ALL)
def test_the_match_that_a_game_began_as_is_remembered(upset):
    home = Home(**COOP)
    assert home.fetch(*map(ask, "abcd")) == [("match", *"abcd")]
    upset(home)
    assert home.fetch(ask("d", "again"), backfill("b1", "abc")) == []
    assert home.fetch(ask("e")) == [("match", "b1", "e")]


@pytest.mark.parametrize("upset", [Home.settle, restart, lambda home: home.reload("other")])
def test_forgotten_games_leave_the_changelog_and_the_memory(upset):
    home = Home(**COOP)
    home.fetch(*map(ask, "abcd"), backfill("b1", "xyz"), ask("n"))
    assert len(stored(home, "game")) == 2 and home.budget.used > 2000
    home.now += 601
    upset(home)
    for _ in range(2):
        home.now += 6
        home.settle()
    assert versions(home) == {1} and home.budget.used == 0


def test_games_are_deleted_as_fast_as_a_busy_pool_makes_them():
    home = Home(**COOP | {"team_size": 2})
    home.most_bytes = 2**30
    for wave in "ab":
        home.now += 601
        rosters = [backfill("", [f"x{n}", f"y{n}"])["roster"] for n in range(2100)]
        home.fetch(*({"id": f"{wave}{n}", "party": each} for n, each in enumerate(rosters)))
    assert len(stored(home, "game")) == 2100


def test_a_quiet_partition_asks_for_a_transaction_to_delete_a_game():
    home = Home(**COOP)
    home.fetch(backfill("b1", "abc"))
    home.now += 601
    while home.partition.work(home.most_bytes):
        pass
    assert home.partition.outbox.has_changes()


def test_a_game_that_asks_again_before_its_old_record_is_deleted_is_kept():
    home = Home(**COOP)
    home.fetch(backfill("b1", "abc"), ask("n"))
    home.now += 601
    home.restart()
    assert home.fetch(backfill("b2", "abc"), ask("m")) == [("match", "b2", "m")]
    home.restart()
    assert home.fetch(backfill("b3", "abc")) == [("stale_roster",)]


def test_games_count_towards_max_memory_within_one_transaction():
    home, left = Home(**COOP), [f"{number:0200}" for number in range(100)]
    home.budget.limit, home.most_bytes = 1_000_000, 2**30
    asked = [backfill(n, "a", game=n, left=left) for n in range(40)]
    cancels = [{"type": "cancel", "id": n} for n in range(40)]
    assert ("pool_full",) in home.fetch(*sum(zip(asked, cancels, strict=True), ()))
    assert 800_000 < home.budget.used < 1_000_000 and not stored(home, "waiting")


def test_inherited_names_count_towards_the_size_of_a_transaction():
    home, left = Home(**COOP), [f"{number:0200}" for number in range(200)]
    for game in range(30):
        home.fetch(backfill(f"first{game}", "a", game=game, left=left))
    home.most_bytes, home.sizes = 200_000, []
    home.fetch(*(backfill(f"second{game}", "a", game=game) for game in range(30)))
    assert max(home.sizes) < 2 * home.most_bytes < sum(home.sizes)


@pytest.mark.parametrize(
    "keys",
    [
        {"backfill": False},
        {"roles": {"tank": 1, "healer": 2}},
        {"roles": {"tank": 2, "damage": 1}},
        {"roles": {"tank": 1, "damage": 3}},
        {"roles": None, "team_size": 3},
        {"roles": None, "teams": None, "backfill": False},
        {"teams": 2},
        {"space": {"kind": "geo"}},
        {"choices": {"host": {}}},
        {"name": "other"},
    ],
)
def test_a_backfill_that_no_longer_fits_is_cancelled_as_it_came(change, keys):
    home, sent = Home(**BOTH), backfill("b1", "a", "damage", data=[1])
    home.fetch(sent)
    home.now += 5
    assert change(home, **keys) == [("config_changed", "b1")]
    shown = {name: sent[name] for name in ("id", "game", "roster", "data")}
    assert home.events[0]["requests"] == [shown | {"timestamp": NOW, "wait": 5}]
    assert home.events[0]["cost"] == 2 * 5 and not stored(home, "waiting")


def test_a_backfill_keeps_its_choices_and_limits(change):
    home = Home(**COOP, choices={"host": {}}, request_limits=True)
    home.fetch(backfill("b1", "abc", choices={"host": "fra"}, avoid=["x"]))
    assert change(home, growth=2) == []
    others = ask("x", choices={"host": "fra"}), ask("y", choices={"host": "nyc"})
    assert home.fetch(*others, ask("z", choices={"host": "fra"})) == [("match", "b1", "z")]


def test_turning_backfill_off_and_on_cancels_no_player_and_forgets_no_game(change):
    home = Home(**COOP)
    home.fetch(backfill("b1", "abc"), ask("n"))
    home.fetch(ask("w"))
    assert change(home, backfill=False) == change(home) == []
    assert home.fetch(backfill("b2", "abc")) == [("stale_roster",)]
    assert home.fetch(backfill("b2", "abn", after="b1")) == [("match", "w", "b2")]


@pytest.mark.parametrize(
    ("record", "roles"),
    [
        (ask("a", roles=["tank", "damage"]), {"healer": 1, "damage": 2}),
        (duo("a", "damage", "damage"), {"tank": 2, "damage": 1}),
    ],
)
def test_a_role_that_no_longer_fits_is_cancelled_as_it_came(change, record, roles):
    home = Home(**RAID)
    home.fetch(record)
    assert change(home, roles=roles) == [("config_changed", "a")]
    assert home.events[0]["requests"][0].get("party") == record.get("party")


def test_who_waits_when_roles_are_added_accepts_any(change):
    home = Home(**EAGER, team_size=3)
    home.fetch(ask("a", roles="damage"))
    assert change(home, roles=ROLES) == []
    assert home.fetch(duo("bc", "damage", "damage")) == [("match", "a", "bc")]
    assert cast(home.events[0]) == (["tank", "damage", "damage"], 0)


def test_removed_roles_are_set_aside_and_hold_again_when_they_are_back(change):
    home = Home(**RAID)
    home.fetch(ask("a", roles="tank"))
    assert change(home, roles=None, team_size=3) == change(home) == []
    assert home.fetch(duo("bc", "tank", "damage")) == []
    assert change(home, roles=None, team_size=3) == [("match", "a", "bc")]
    assert cast(home.events[0]) == ([None] * 3, None)


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize(
    ("later", "events"),
    [
        (backfill("b2", "ab"), [("replaced", "b1"), ("match", "n", "b2")]),
        ({"type": "cancel", "id": "b1"}, [("cancel", "b1")]),
        (backfill("b2", "abcd"), [("malformed",), ("match", "b1", "n")]),
        (backfill("b1", "ab"), [("duplicate",), ("match", "b1", "n")]),
        ({"type": "cancel", "player": "a"}, [("match", "b1", "n")]),
        ({"type": "cancel", "player": "g"}, [("match", "b1", "n")]),
        (ask("a"), [("match", "b1", "n")]),
    ],
)
def test_a_backfill_is_held_only_for_a_record_that_ends_it(waits, later, events):
    home, first = Home(**COOP), [backfill("b1", "abc")]
    if waits:
        home.fetch(first.pop())
    assert sorted(home.fetch(*first, ask("n"), later)) == sorted(events)


def test_a_backfill_that_was_held_for_a_stale_one_is_released():
    home = Home(**COOP)
    home.fetch(backfill("b1", "ab"), ask("c"))
    home.fetch(backfill("b2", "abc", after="b1"))
    assert home.fetch(ask("d"), backfill("old", "ab")) == [("stale_roster",), ("match", "b2", "d")]


@pytest.mark.parametrize("upset", [Home.settle, restart])
@pytest.mark.parametrize(("delay", "loser"), [(1, "first"), (-1, "second")])
def test_kafkas_time_orders_a_games_backfills_on_two_partitions(upset, delay, loser):
    home = Home(**COOP)
    home.forward(backfill("first", "abc"), 1, 7, NOW - 10)
    upset(home)
    assert home.forward(backfill("second", "ab"), 2, 0, NOW - 10 + delay) == [("replaced", loser)]


def test_the_longest_names_of_200_players_are_stored_in_records_that_kafka_takes():
    home = Home(**COOP | {"teams": 2, "team_size": 100}, rematch_after=600)
    names = [f"{number:\x01>256}" for number in range(400)]
    for game in range(3):
        solos = [ask(name, f"{game}-{at}") for at, name in enumerate(names[:200])]
        home.receive(*(each | {"player": str(game) + each["player"][1:]} for each in solos))
    assert [len(match) for match in home.settle()] == [201] * 3
    assert len(stored(home, "game")) == 3
    assert sum(len(each["matches"]) for each in stored(home, "met")) == 3
    assert max(len(value or b"") for _, value, _ in home.written) < 900_000


@pytest.mark.parametrize("seed", sampled(range(5), every=5))
def test_random_games_stay_lawful_through_restarts_and_reloads(seed):
    audit_seats(rough_world(seed, 120).queue)


def test_on_kafka_a_failover_neither_overfills_a_game_nor_sends_anyone_back(
    local_deployment, tmp_path
):
    deployment = local_deployment.configure({"p": COOP})
    first = deployment.run()
    deployment.send(*map(ask, "abcd"))
    deployment.outcome("a")
    deployment.send(backfill("b1", "ab"), ask("c", "c2"), ask("e"))
    filled = deployment.outcome("b1")
    assert [each["id"] for each in filled["requests"]] == ["b1", "e"]
    deployment.send(backfill("other", "xyz", game="h", left=["c", "d", "b", "f"]))
    first.wait_until_waiting(2)
    second = deployment.start()
    first.kill()
    second.wait_until_waiting(2)

    deployment.send(backfill("stale", "ab"), backfill("b2", "ae", after="b1"), ask("b", "b3"))
    second.wait_until_waiting(4)
    deployment.send(ask("f"))
    assert [each["id"] for each in deployment.outcome("b2")["requests"]] == ["b2", "f"]
    deployment.send(ask("n"))
    assert [each["id"] for each in deployment.outcome("other")["requests"]] == ["other", "n"]
    events = deployment.events()
    assert [(e["reason"], e["request_id"]) for e in events if "request_id" in e] == [
        ("stale_roster", "stale")
    ]

    def told(events):
        matches = [each for each in events if each["type"] == "match"]
        return [[(r["id"], r.get("roster")) for r in each["requests"]] for each in matches]

    (trace := tmp_path / "trace").write_text(cli("export", "-c", deployment.config).stdout)
    replayed = json_lines(cli("replay", trace, "-c", deployment.config).stdout)
    assert told(replayed) == told(events)
