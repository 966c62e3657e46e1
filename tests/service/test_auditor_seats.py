"""The auditor must notice each forged seat, role and roster."""

from copy import deepcopy

import pytest

from load_tests.faults.traffic import POOLS
from tests.support.audits import ask, faults, play
from tests.support.home import Home
from tests.support.sampling import sampled

EAGER = {"space": {"kind": "line"}, "penalty": 1e6, "max_wait": 100, "policy": "window"}
EAGER |= {"start": 1000}
ROLES = EAGER | {"roles": {"tank": 1, "damage": 1}, "role_start": 1000}
SHORT = EAGER | {"team_size": 3, "min_players": 3, "empty_seat_penalty": 7, "earliest_clear": 2}
SHORT |= {"short_after": 0, "short_every": 0, "party_advantage": 1}
DROP_IN = EAGER | {"roles": {"tank": 1, "damage": 2}, "backfill": True}


def events_of(pool, *requests):
    """One arrives each second, and the audit passes."""
    home = Home(**pool)
    for request in requests:
        home.fetch(request)
        home.now += 1
    home.fetch()
    assert faults(pool, requests, home.events) == set()
    return home.events


def party(id, *members):
    return {
        "id": id,
        "party": [{"player": name, "location": at} | own for name, at, own in members],
    }


def cast():
    requests = [
        party("ab", ("ada", 0, {"roles": {"tank": 0, "damage": 9}}), ("bo", 0, {})),
        ask("c", "cy", 0, roles="tank"),
        ask("d", "di", 0, roles={"tank": 0, "damage": 4}),
    ]
    [match] = events_of(ROLES, *requests)
    assert match["role_cost"] == 4
    return requests, match


@pytest.mark.parametrize(
    ("roles", "found"),
    [
        ("tank damage tank damage", set()),
        ("tank tank tank damage", {"wrong roles"}),
        ("tank bard tank damage", {"wrong roles", "role not accepted"}),
        ("tank damage damage tank", {"role not accepted", "wrong role_cost", "wrong cost"}),
        ("damage tank tank damage", {"dearer roles", "wrong role_cost", "wrong cost"}),
    ],
)
def test_each_players_role(roles, found):
    requests, match = cast()
    two, *solos = match["requests"]
    for shown, role in zip([*two["party"], *solos], roles.split(), strict=True):
        shown["role"] = role
    assert faults(ROLES, requests, [match]) == found


def test_the_cost_of_roles_and_a_party_that_is_otherwise_as_it_was_sent():
    requests, match = cast()
    assert faults(ROLES, requests, [match | {"role_cost": 0}]) == {"wrong role_cost"}
    assert faults(ROLES, requests, [match | {"cost": match["cost"] - 4}]) == {"wrong cost"}
    del match["requests"][0]["party"][0]["roles"]
    assert faults(ROLES, requests, [match]) == {"altered"}


@pytest.mark.parametrize(
    ("setting", "forged", "found"),
    [
        ({"min_players": 4}, {}, {"too few players"}),
        ({"max_team_gap": 0}, {}, {"past max_team_gap"}),
        ({"earliest_clear": 2.1}, {}, {"started short early"}),
        ({"empty_seat_penalty": 6}, {}, {"wrong cost"}),
        ({"max_imbalance": 3.3}, {}, {"past max_imbalance"}),
        ({"max_imbalance": 3.4}, {}, set()),
        ({}, {"empty_seats": 0}, {"wrong empty_seats"}),
        ({}, {"spread": 18 / 5}, {"wrong spread"}),
        ({}, {"imbalance": 4}, {"wrong imbalance"}),
        ({}, {"game": "g"}, {"wrong game"}),
    ],
    ids=str,
)
def test_a_short_match(setting, forged, found):
    requests = [party("ab", ("ada", 0, {}), ("bo", 0, {})), ask("c", "cy", 9)]
    [match] = events_of(SHORT, *requests)
    assert (match["spread"], match["imbalance"], match["cost"]) == (9, 10, 5 + 9 + 10 + 21)
    assert faults(SHORT | setting, requests, [match | forged]) == found


def backfill(id, *roster, **fields):
    keys = "player", "location", "team", "role"
    seats = [dict(zip(keys, seat, strict=True)) for seat in roster]
    return {"type": "backfill", "id": id, "game": "g", "roster": seats} | fields


ROSTER = [("ada", 0, 0, "tank"), ("bo", 3, 0, "damage"), ("cy", 6, 1, "damage")]
DI = ("di", 9, 1, "tank")


def refills():
    """A game is sent di, asks with a stale roster, loses bo, and is sent ed."""
    requests = [
        backfill("b1", *ROSTER),
        ask("d", "di", 9, roles="tank"),
        backfill("stale", *ROSTER),
        backfill("b2", ROSTER[0], ROSTER[2], DI, after="b1"),
        ask("e", "ed", 9),
    ]
    events = events_of(DROP_IN, *requests)
    assert [event.get("reason") for event in events] == [None, "stale_roster", None]
    return requests, events


@pytest.mark.parametrize(
    ("forged", "found"),
    [
        ({"game": "h"}, "wrong game"),
        ({"open_seats": 3}, "wrong open_seats"),
        ({"empty_seats": 2}, "wrong empty_seats"),
        ({"spread": 10}, "wrong spread"),
        ({"imbalance": 0}, "wrong imbalance"),
        ({"cost": 1 + 6 + 12}, "wrong cost"),
    ],
    ids=str,
)
def test_the_figures_of_a_fill(forged, found):
    requests, [fill, *later] = refills()
    assert (fill["spread"], fill["imbalance"], fill["cost"]) == (6, 12, 3 + 6 + 12)
    assert faults(DROP_IN, requests, [fill | forged, *later]) == {found}


def test_a_newcomer_takes_no_seat_of_the_roster_and_widens_no_gap():
    requests, events = refills()
    events[0]["requests"][1]["team"] = 0
    assert "wrong roles" in faults(DROP_IN, requests, events)
    assert "past max_team_gap" not in faults(DROP_IN, requests, events)
    assert "past max_team_gap" in faults(DROP_IN | {"max_team_gap": 1}, requests, events)
    events[0]["requests"][1]["team"] = 2
    assert "wrong teams" in faults(DROP_IN, requests, events)


def test_the_chain_of_after():
    requests, [first, rejection, second] = refills()
    assert faults(DROP_IN, requests, [rejection, first, second]) == {"roster not stale"}
    assert faults(DROP_IN, requests, [first, second]) == {"lost"}
    del requests[3]["after"]
    assert faults(DROP_IN, requests, [first, rejection, second]) == {"overfilled"}

    requests = [*requests[:2], requests[3] | {"after": "b1"}, {"type": "cancel", "id": "b2"}]
    events = events_of(DROP_IN, *requests)
    del requests[2]["after"]
    assert faults(DROP_IN, requests, events) == {"stale roster let in"}


@pytest.mark.parametrize(
    ("newcomer", "left", "found"),
    [
        ("flo", [], set()),
        ("flo", ["flo"], {"sent back"}),
        ("bo", [], {"sent back"}),
        ("ada", [], {"sent back", "met itself"}),
    ],
)
def test_nobody_is_sent_into_a_game_that_has_had_them(newcomer, left, found):
    requests, events = refills()
    requests[3]["left"] = left
    requests[4]["player"] = events[2]["requests"][1]["player"] = newcomer
    assert faults(DROP_IN, requests, events) == found


def test_nor_into_the_match_that_they_began_in():
    pool = EAGER | {"teams": 1, "team_size": 2, "backfill": True}
    requests = [ask("a", "ada", 0), ask("b", "bo", 0)]
    game = {"type": "backfill", "id": "b1", "game": events_of(pool, *requests)[0]["id"]}
    requests += [game | {"roster": [{"player": "ada", "location": 0}]}, ask("c", "cy", 0)]
    events = events_of(pool, *requests)
    events[0]["id"] = game["game"]
    requests[3]["player"] = events[1]["requests"][1]["player"] = "bo"
    assert faults(pool, requests, events) == {"sent back"}


def test_rules_bind_a_newcomer_with_the_roster():
    requests, events = refills()
    assert faults(DROP_IN | {"max_distance": 8}, requests, events) == {"past max_distance"}
    assert faults(DROP_IN | {"max_imbalance": 3.9}, requests, events) == {"past max_imbalance"}
    for roster in requests[0]["roster"], events[0]["requests"][0]["roster"]:
        roster[1]["avoid"] = ["di"]
    assert faults(DROP_IN | {"request_limits": True}, requests, events) == {"avoided"}


def test_a_newcomer_meets_no_recent_opponent_though_the_roster_still_does():
    pool = EAGER | {"team_size": 2, "backfill": True}
    ada, bo = ({"player": name, "location": 0, "team": n} for n, name in enumerate(("ada", "bo")))
    asking = {"type": "backfill", "roster": [ada, bo, bo | {"player": "cy"}]}
    requests = [asking | {"id": "b1", "game": "g"}, ask("d", "di", 0)]
    requests += [asking | {"id": "b2", "game": "h"}, ask("e", "ed", 0)]
    events = events_of(pool, *requests)
    assert faults(pool | {"rematch_after": 60}, requests, events) == set()
    requests[3]["player"] = events[1]["requests"][1]["player"] = "di"
    assert faults(pool | {"rematch_after": 60}, requests, events) == {"rematch"}


def test_only_its_id_or_its_game_ends_a_backfill_which_costs_for_each_open_seat():
    pool = DROP_IN | {"cancel_penalty": 5, "max_wait": 1.5}
    requests = [backfill("b1", *ROSTER), backfill("b2", *ROSTER), {"type": "cancel", "id": "b2"}]
    requests += [backfill("b3", *ROSTER, game="h"), {"type": "cancel", "player": "ada"}]
    events = replaced, cancelled, cleared = events_of(pool, *requests)
    assert (replaced["cost"], cancelled["cost"], cleared["penalty"]) == (3, 3, 3e6)
    assert faults(pool, requests, [*events[:2], cleared | {"penalty": 1e6}]) == {"wrong penalty"}
    for reason, fault in ("cancel", "never cancelled"), ("replaced", "never replaced"):
        ended = cleared | {"type": "cancelled", "reason": reason, "cost": 6}
        assert faults(pool, requests, [*events[:2], ended]) == {fault}
    altered = deepcopy(cleared)
    del altered["requests"][0]["roster"][0]
    assert faults(pool, requests, [*events[:2], altered]) == {"altered"}


@pytest.mark.parametrize(
    "sent",
    [
        ask("a", "ada", 0, roles="bard"),
        party("a", ("ada", 0, {}), ("bo", 0, {})) | {"roles": "tank"},
        backfill("a"),
        backfill("a", ROSTER[0], ("bo", 0, 0, "tank")),
        backfill("a", *ROSTER, DI, ("ed", 0, 0, "damage"), ("flo", 0, 1, "damage")),
    ],
    ids=["unknown role", "two tanks", "empty", "overfull", "full"],
)
def test_what_no_match_could_seat_must_be_rejected(sent):
    events = events_of(DROP_IN, sent)
    assert faults(DROP_IN, [sent], []) == {"lost"}
    assert faults(DROP_IN, [ask("a", "ada", 0)], events) == {"lost", "doubled"}


@pytest.mark.parametrize(
    ("name", "signs"),
    sampled(
        [
            ("roles", {"role_cost", "choice_cost", "malformed"}),
            ("short", {"empty_seats"}),
            ("drop-in", {"game", "open_seats"}),
            ("seats", {"role_cost", "empty_seats", "game", "open_seats", "stale_roster"}),
        ],
        every=4,
    ),
)
def test_the_fault_suites_seats_are_used_and_pass_the_audit_through_restarts(name, signs):
    home, requests = Home(**{"policy": None} | POOLS[name]), []
    for turn, sent in enumerate(play(home, name, 200)):
        requests += sent
        if turn % 60 == 59:
            home.restart()
    home.now += 10
    home.fetch()
    assert faults(POOLS[name], requests, home.events) == set()
    seen = {key for event in home.events for key, value in event.items() if value}
    assert signs <= seen | {event.get("reason") for event in home.events}
