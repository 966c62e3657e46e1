"""Running games that ask for players."""

from random import Random
from statistics import fmean

import pytest

from tests.support.queues import Queue
from tests.support.seats import audit_seats, seated

CO_OP = {"teams": 1, "team_size": 4, "backfill": True, "penalty": 120, "max_wait": 300}
either_policy = pytest.mark.parametrize("policy", ["adaptive", "window"])


def roster(*names, location=2000, **fields):
    return [{"player": name, "location": location, **fields} for name in names]


def reasons(queue):
    return {
        event.get("request_id") or event["requests"][0]["id"]: event["reason"]
        for event in queue.events
        if "reason" in event
    }


@either_policy
def test_a_game_is_filled_a_seat_at_a_time_and_never_overfilled(policy):
    queue = Queue(**CO_OP, policy=policy)
    queue.backfill(0, "g", roster("a", "b"), id="b1")
    (match,) = queue.solo(10, "c")
    assert (match["game"], match["open_seats"], match["cost"]) == ("g", 1, 20)
    queue.backfill(11, "g", roster("a", "b"), id="stale")
    queue.backfill(11, "g", roster("a", "b"), id="b1")
    queue.solo(12, "d")
    queue.solo(12, "e")
    queue.backfill(13, "g", roster("a", "b", "c"), id="b2", after="b1")
    queue.backfill(14, "g", roster("a", "b", "c"), id="old", after="b1")
    assert queue.matches() == [{"b1", "c"}, {"b2", "d"}]
    assert reasons(queue) == {"stale": "stale_roster", "b1": "duplicate", "old": "stale_roster"}


def test_a_later_backfill_replaces_the_earlier_and_a_player_of_that_name_does_not():
    queue = Queue(**CO_OP, cancel_penalty=50)
    queue.backfill(0, "g", roster("a"), id="b1")
    queue.backfill(2, "g", roster("a", "b"), id="b2")
    queue.solo(2, "g", 9000)
    queue.send(3, type="cancel", player="a")
    queue.send(5, type="cancel", id="b2")
    assert reasons(queue) == {"b1": "replaced", "b2": "cancel"}
    assert [event["cost"] for event in queue.of_type("cancelled")] == [3 * 2, 2 * 3]


@either_policy
def test_two_games_never_meet_and_a_clear_costs_each_open_seat(policy):
    queue = Queue(**CO_OP, policy=policy)
    queue.backfill(0, "g", roster("a", "b"))
    queue.backfill(0, "h", roster("c", "d"))
    queue.wait(1000)
    assert [event["penalty"] for event in queue.events] == [240, 240]
    audit_seats(queue)


@either_policy
@pytest.mark.parametrize("known_from", ["roster", "left", "earlier roster", "fill", "first match"])
def test_nobody_is_sent_back_into_the_game_that_they_left(policy, known_from):
    queue, fields = Queue(**CO_OP, policy=policy), {}
    if known_from == "earlier roster":
        queue.backfill(0, "g", roster("a", "b", "ada"))
    if known_from == "fill":
        queue.backfill(0, "g", roster("a", "b"), id="b1")
        queue.solo(0, "ada")
        fields = {"after": "b1"}
    for name in ("a", "b", "c", "ada") if known_from == "first match" else ():
        queue.solo(0, name)
    playing = roster("a", "b", "ada") if known_from == "roster" else roster("a", "b")
    fields |= {"left": ["ada"]} if known_from == "left" else {}
    queue.backfill(20, "g", playing, id="asks", **fields)
    queue.send(21, id="again", player="ada", location=2000)
    assert not queue.wait(80)
    assert queue.send(type="status", id="asks")[0]["waiting_for"] == "players"
    queue.solo(80, "new")
    queue.backfill(81, "other", roster("x"), id="elsewhere")
    assert queue.matches()[-2:] == [{"asks", "new"}, {"elsewhere", "again"}]


def test_a_game_and_those_who_left_it_are_forgotten_in_time():
    queue = Queue(**CO_OP, dedupe_window=100)
    queue.backfill(0, "g", roster("a"), id="b1", left=["ada"])
    queue.solo(0, "b")
    queue.backfill(101, "g", roster("a", "b"), id="b2")
    queue.solo(101, "ada")
    assert queue.matches() == [{"b1", "b"}, {"b2", "ada"}]


@either_policy
def test_a_newcomer_takes_the_open_role_on_the_smaller_team(policy):
    keys = CO_OP | {"teams": 2, "team_size": 3, "roles": {"tank": 1, "damage": 2}}
    queue = Queue(**keys, policy=policy)
    playing = roster("a", "b", team=0, role="damage") + roster("c", team=1, role="damage")
    queue.backfill(0, "g", playing, id="b1")
    assert queue.send(type="status", id="b1")[0]["missing_roles"] == ["tank", "damage"]
    (match,) = queue.solo(1, "ada", roles="tank")
    assert [(each["team"], each["role"]) for each in seated(match)] == [(1, "tank")]


@either_policy
def test_games_that_need_another_role_do_not_hide_the_one_that_fits(policy):
    queue = Queue(**CO_OP | {"team_size": 2, "roles": {"tank": 1, "damage": 1}}, policy=policy)
    queue.backfill(0, "far", roster("t", location=2050, role="tank"), id="far")
    for number in range(50):
        queue.backfill(0, f"g{number}", roster(f"d{number}", role="damage"))
    queue.solo(30, "ada", roles="damage")
    assert queue.matches() == [{"far", "ada"}]


@either_policy
def test_the_game_that_asked_first_is_served_first(policy):
    queue = Queue(**CO_OP, policy=policy)
    for number in range(30):
        queue.backfill(number, f"g{number}", roster(f"a{number}"), id=f"b{number}")
    for number in range(3):
        queue.solo(40 + number, f"p{number}")
    assert queue.matches() == [{f"b{number}", f"p{number}"} for number in range(3)]


@either_policy
def test_a_senior_game_is_not_starved_by_nearer_ones(policy):
    queue = Queue(**CO_OP, policy=policy)
    queue.backfill(0, "senior", roster("a", "b", "c", location=2030), id="senior")
    for number in range(100):
        queue.backfill(number, f"g{number}", [{"location": 2000}] * 3)
        if number >= 10:
            queue.solo(None, f"p{number}")
    (match,) = [match for match in queue.of_type("match") if match["game"] == "senior"]
    assert match["time"] < 45


@either_policy
def test_games_with_too_few_seats_do_not_hide_the_one_for_a_party(policy):
    queue = Queue(**CO_OP, policy=policy)
    for number in range(10):
        queue.backfill(0, f"g{number}", [{"location": 2000}] * 2)
    queue.backfill(0, "roomy", roster("a", location=2010), id="roomy")
    queue.party(20, "trio", 2000, 2000, 2000)
    assert queue.matches() == [{"roomy", "trio"}]


@either_policy
def test_rules_bind_a_newcomer_with_everyone_in_the_game(policy):
    queue = Queue(
        **CO_OP, request_limits=True, max_distance=10, choices={"host": {}}, policy=policy
    )
    playing = roster("a", avoid=["pest"]) + roster("b", location=2060) + roster("c")
    queue.backfill(0, "g", playing, id="b1", choices={"host": "fra"})
    fra = {"choices": {"host": ["ams", "fra"]}}
    queue.solo(1, "pest", **fra)
    queue.solo(1, "shy", avoid=["c"], **fra)
    queue.solo(1, "low", 1950, **fra)
    queue.solo(1, "abroad", choices={"host": "nyc"})
    queue.solo(60, "ada", avoid=["low"], **fra)
    queue.flush()
    assert queue.matches() == [{"b1", "ada"}]
    assert queue.of_type("match")[0]["choices"] == {"host": "fra"}


def test_a_game_and_a_new_lobby_compete_on_cost():
    queue = Queue(**CO_OP)
    for name in "abc":
        queue.solo(0, name, 1500)
    queue.backfill(0, "g", roster("x", "y", "z", location=1900), id="b1")
    queue.solo(1, "low", 1500)
    queue.solo(2, "high", 1900)
    assert queue.matches() == [{"a", "b", "c", "low"}, {"b1", "high"}]


def test_in_a_flowing_pool_a_seat_is_refilled_sooner_than_a_lobby_starts():
    queue, random = Queue(**CO_OP), Random(1)
    for number in range(1000):
        rating = random.gauss(1500, 200)
        queue.solo(queue.now + random.expovariate(1), f"p{number}", rating)
        if number % 10 == 9:
            playing = [{"location": random.gauss(rating, 50)} for _ in range(3)]
            queue.backfill(None, f"g{number}", playing)
    served = [each for match in queue.of_type("match") for each in match["requests"]]
    games = [each["wait"] for each in served if "game" in each]
    assert len(games) >= 98
    assert fmean(games) < fmean(each["wait"] for each in served if "game" not in each)
