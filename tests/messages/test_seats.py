"""Roles and backfills at the door."""

import json
import re
from collections import Counter
from contextlib import suppress
from itertools import product
from random import Random

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.service.changelog.revival import as_stored, revive
from tests.messages.test_odd_values import ODD, places_in
from tests.support.home import NOW, Home
from tests.support.queues import Queue

LINE = {"kind": "line"}
ROLES = {"tank": 1, "damage": 2, "7": 1}
GAMES = {"team_size": 4, "backfill": True, "max_wait": 60}
POOL = GAMES | {"roles": ROLES}
PARTS = {"kind": "product", "parts": {"a": LINE, "b": LINE | {"max_difference": 10}}}


def decoder(others=None, **pool):
    pools = {"p": pool} | (others or {})
    tables = {name: {"space": LINE, "penalty": 30} | each for name, each in pools.items()}
    return RequestDecoder(formats_of(build_pools(validate({"pools": tables}))))


def decode(decoder, record):
    return decoder.decode(json.dumps({"id": "r", "pool": "p"} | record).encode(), NOW)


def refusal(record, others=None, **pool):
    with pytest.raises(Refusal) as raised:
        decode(decoder(others, **pool), record)
    assert (raised.value.pool, raised.value.request_id) == ("p", "r")
    return f"{raised.value.reason}: {raised.value}"


def seat(**fields):
    return {"location": 0, "team": 0, "role": "damage"} | fields


def backfill(*roster, **fields):
    return {"type": "backfill", "game": "g", "roster": [*roster] or [seat()]} | fields


def solo(roles):
    return {"location": 0, "roles": roles}


def party(*roles, **fields):
    return {"party": [solo(each) for each in roles]} | fields


@pytest.mark.parametrize(
    ("roles", "prices"),
    [
        ("tank", {"tank": 0}),
        (7, {"7": 0}),
        (["damage", 7, "damage"], {"damage": 0, "7": 0}),
        ({"tank": 15, "7": 2.5, "damage": None, "gone": None}, {"tank": 15, "7": 2.5}),
    ],
)
def test_the_three_forms_of_roles(roles, prices):
    [member] = decode(decoder(**POOL), solo(roles)).members
    read = dict(zip(ROLES, member.values["roles"].prices, strict=True))
    assert read == dict.fromkeys(ROLES, float("inf")) | prices


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (solo("Tank"), 'unknown role "Tank"; the pool\'s roles are tank, damage, 7'),
        (solo({"x" * 9000: -1}), 'unknown role "xxx'),
        (solo([]), "roles names no role; leave it out to accept any"),
        (solo({"tank": None}), "roles names no role"),
        (solo(True), "a role must be a string or an integer, not true"),
        (solo([["tank"]]), 'a role must be a string or an integer, not ["tank"]'),
        (solo({"tank": -1}), "roles.tank must be a number, 0 or more, not -1"),
        (solo({"tank": "5"}), 'roles.tank must be a number, 0 or more, not "5"'),
        (party("tank", "medic"), 'unknown role "medic"'),
        (
            party(["tank", 7], "tank", 7),
            "no team could seat this party: no seat as 7 is left for member 3; "
            "a team has 1 tank, 2 damage, 1 7",
        ),
        (party(None, None, roles="tank"), "no team could seat this party: no seat as tank"),
        (backfill(type=None), 'roster needs a record with "type": "backfill"'),
        (backfill(game=None), "game is missing"),
        (backfill(game=1.5), "game must be a string or an integer, not 1.5"),
        (backfill(after=""), "after is empty"),
        (backfill(roster=None), "roster is missing"),
        (backfill(roster=[]), "roster is empty"),
        (backfill(roster=["ada"]), "roster must be a list of objects with player and location"),
        (backfill(*[seat()] * 8), "roster has 8 players, and a match 8; no seat is open"),
        (backfill(*[seat()] * 3), 'roster is overfull: team 0 has only 2 seat(s) as "damage"'),
        (backfill(seat(player=1), seat(player="1")), 'roster names the player "1" twice'),
        (backfill(seat(location=None)), "a member of roster has no location"),
        (
            backfill(seat(), seat(team=None)),
            "for member 2 in roster, team is missing; it must be a number from 0 to 1",
        ),
        *(
            (backfill(seat(team=team)), f"for member 1 in roster, team is {json.dumps(team)}, but")
            for team in (2, -1, 0.5, True, "0", [0])
        ),
        (
            backfill(seat(player="ada", role=["tank"])),
            'for "ada" in roster, role is ["tank"], but must be one of tank, damage, 7',
        ),
        (backfill(seat(role=None)), "for member 1 in roster, role is missing"),
        (backfill(left="ada"), 'left must be a list of players, not "ada"'),
        (backfill(left=[None]), "a player in left is missing"),
        (backfill(timestamp="noon"), "timestamp"),
    ],
)
def test_what_is_malformed_is_named(record, message):
    told = refusal(record, **POOL)
    assert told.startswith(f"malformed: {message}") and len(told) < 200


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (backfill(seat(location="north")), "bad_location: in roster: location must be a number"),
        (backfill(game="g" * 257), "too_large: game is longer than 256 characters"),
        (backfill(left=[*range(201)]), "too_large: left has 201 players; the limit is 200"),
    ],
)
def test_the_other_reasons(record, message):
    assert refusal(record, **POOL).startswith(message)


def test_a_roster_gives_the_open_seats():
    record = backfill(seat(team=1.0, role=7, player=5), seat(), game=9, after=8, left=[6])
    request = decode(decoder(**POOL), record)
    game = request.backfill
    assert (request.size, game.room, game.sizes) == (6, [1, 1, 1, 1, 2, 0], [1, 1])
    assert (game.game, game.after, game.barred) == ("9", "8", {"5", "6"})


def test_only_with_one_team_may_a_roster_leave_the_team_out():
    assert decode(decoder(**GAMES, teams=1), backfill({"location": 0})).size == 3
    told = refusal(backfill({"location": 0, "team": 1}), **GAMES, teams=1)
    assert told.endswith("team is 1, but must be 0")


@pytest.mark.parametrize("others", [None, {"q": POOL}])
@pytest.mark.parametrize("pool", [{}, {"roles": ROLES}])
@pytest.mark.parametrize("record", [backfill(), {"type": "backfill"}])
def test_a_pool_without_the_key_names_it(record, pool, others):
    told = refusal(record, others, **pool)
    assert told == "malformed: a backfill needs a pool with backfill = true"


def test_a_party_is_refused_just_where_no_casting_seats_it():
    random, door, verdicts = Random(1), decoder(**POOL), Counter()
    for _ in range(300):
        wishes = [random.sample([*ROLES], random.choice([1, 1, 2])) for _ in range(4)]
        could = any(Counter(cast) <= Counter(ROLES) for cast in product(*wishes))
        is_accepted = False
        with suppress(Refusal):
            priced = [{role: random.randrange(9) for role in each} for each in wishes]
            is_accepted = decode(door, party(*priced)).size == 4
        verdicts[could, is_accepted] += 1
    assert verdicts.keys() == {(True, True), (False, False)}


ASK = {"location": 0}
IN_ROSTER = "a game's players belong in roster"
UNKNOWN = [
    ({}, ASK | {"roles": "tank"}, '"roles" in a request; a key such as roles = {'),
    ({}, ASK | {"game": [1]}, '"game" in a request; fields of your own belong inside data'),
    (POOL, ASK | {"left": 1}, '"left" in a request'),
    (POOL, ASK | {"role": "tank"}, '"role" in a request; the nearest known one is "roles"'),
    (POOL, ASK | {"roster": []}, '"roster" in a request; it belongs in a record with "type": "b'),
    (POOL, {"party": [ASK | {"role": 7}]}, 'a party\'s member; the nearest known one is "roles"'),
    (GAMES, party("tank"), '"roles" in a party\'s member; a key such as roles'),
    (POOL, {"type": "cancel", "game": "g"}, '"game" in a cancel'),
    (POOL, {"type": "status", "roles": "tank"}, '"roles" in a status'),
    *(
        (POOL, backfill(**{name: 1}), f'"{name}" in a backfill; {IN_ROSTER}')
        for name in ("player", "location", "party", "roles")
    ),
    (POOL, backfill(afer="b"), '"afer" in a backfill; the nearest known one is "after"'),
    (POOL, backfill(query=1), '"query" in a backfill'),
    (POOL, backfill(side="x"), '"side" in a backfill'),
    (POOL, backfill(avoid=["x"]), '"avoid" in a backfill; request_limits = true turns it on'),
    (POOL, backfill(queued_since="noon"), 'unreadable field "queued_since" in a backfill'),
    (
        POOL | {"choices": {"map": {"optional": True}}},
        backfill(choices={"mop": 1}),
        '"choices.mop" in a backfill; the pool\'s choices are map',
    ),
    (GAMES, backfill(), '"role" in a member of a roster; a key such as roles'),
    (POOL, backfill(seat(roles="tank")), 'roster; the nearest known one is "role"'),
    (POOL, backfill(seat(choices={})), "roster; it belongs beside roster, for the whole game"),
    (POOL, backfill(seat(kills=3)), "the known ones are player, location, team, role, avoid"),
]


@pytest.mark.parametrize("others", [None, {"q": POOL | {"request_limits": True}}])
@pytest.mark.parametrize(("pool", "record", "message"), UNKNOWN)
def test_an_unknown_field_is_counted_or_refused_whatever_other_pools_read(
    pool, record, message, others, caplog
):
    decode(door := decoder(others, **pool), record)
    assert door.unknown_fields == 1 and message in caplog.text
    assert message in refusal(record, others, **pool, strict=True)


FULL = POOL | {"request_limits": True, "choices": {"host": {}}, "strict": True}
WHOLE = backfill(
    *(seat(player="ada", avoid=["x"]), seat(team=1, role="tank", location=5)),
    after="b0",
    left=["y"],
    data=[1],
    timestamp=NOW,
    queued_since=NOW - 1,
    choices={"host": {"fra": 1}},
    avoid=["z"],
    max_wait=5,
    max_difference=9,
)


def test_a_strict_pool_takes_every_field_that_a_backfill_has():
    request = decode(decoder(**FULL), WHOLE | {"player": None, "roles": None})
    assert (request.terms.max_wait, request.queued_since) == (5, NOW - 1)
    assert [member.values["avoid"] for member in request.members] == [{"x", "z"}, {"z"}]


@pytest.mark.parametrize("record", [WHOLE, party({"tank": 1}, [7], roles=7, choices={"host": 1})])
def test_an_odd_value_anywhere_is_refused_or_gives_a_request_that_can_be_stored(record):
    door, verdicts = decoder(**FULL), Counter()
    format = door._pools["p"].format
    for at, odd in product(range(len([*places_in(record)])), ODD):
        container, key = [*places_in(sent := json.loads(json.dumps(record)))][at]
        container[key] = odd
        try:
            request = decode(door, sent)
        except Refusal as refused:
            verdicts[refused.reason] += 1
            assert len(str(refused)) < 300
        else:
            verdicts["accepted"] += 1
            assert revive(as_stored(request), format, NOW).size == request.size
    assert verdicts.keys() == {"accepted", "malformed", "bad_location", "too_large"}


@pytest.mark.parametrize("field", ["game", "after", "roster", "left"])
@pytest.mark.parametrize("text", [b"1e999", b'"\xff"', b'[{"\xff": 1}]', rb'"\ud800"', b"[" * 60])
def test_what_is_not_quite_json_is_refused(field, text):
    value = json.dumps(backfill(id="r", **{field: "here"})).encode().replace(b'"here"', text)
    with pytest.raises(Refusal, match="JSON"):
        decoder(**POOL).decode(value, NOW)


def apart(gap, field, **fields):
    members = [{"player": name, "location": place} for name, place in zip("abc", gap, strict=True)]
    game = backfill(*(each | {"team": 0} for each in members))
    return ({"party": members} if field == "party" else game) | fields


@pytest.mark.parametrize("field", ["party", "roster"])
@pytest.mark.parametrize(
    ("pool", "fields"),
    [
        ({"max_distance": 10}, {}),
        ({"space": LINE | {"max_difference": 10, "seconds_per_unit": 0.3}}, {}),
        ({"request_limits": True}, {"max_difference": 10}),
        ({"space": PARTS}, {}),
    ],
)
def test_players_whom_nobody_could_be_near_enough_are_refused(pool, fields, field):
    def record(width):
        places = [{"a": 9 * x, "b": x} if pool.get("space") is PARTS else x for x in (3, width, 0)]
        return apart(places, field, **fields)

    assert decode(decoder(**GAMES | pool), record(20)).id == "r"
    assert refusal(record(20.1), **GAMES | pool) == (
        f'malformed: nobody could join this {field}: "b" and "c" are too far apart for anyone to '
        "be within max_distance or max_difference of both"
    )


@pytest.mark.parametrize(
    "pool",
    [
        {"team_size": 4},
        GAMES | {"teams": 1, "team_size": 3},
        {"team_size": 4, "min_players": 3, "empty_seat_penalty": 1, "max_team_gap": 3},
    ],
)
def test_such_a_party_is_let_in_where_it_could_play_alone_or_the_seats_are_plain(pool):
    assert decode(decoder(**pool, max_distance=10), apart([0, 50, 100], "party")).size == 3


def test_a_game_whose_full_teams_are_too_uneven_is_refused():
    pool = GAMES | {"teams": 3, "team_size": 1, "max_imbalance": 10}

    def game(rating):
        return backfill({"location": rating, "team": 2}, {"location": 0, "team": 0}, id="r")

    assert "teams 0 and 2 are full, and differ by more than max_imb" in refusal(game(11), **pool)
    queue = Queue(**pool)
    assert queue.send(**game(10)) == []
    queue.solo(0, "ada", 5)
    queue.flush()
    assert queue.matches() == [{"r", "ada"}]


def test_a_backfill_has_the_room_of_those_on_its_roster():
    pool, data = GAMES | {"team_size": 100}, "d" * 9000
    assert decode(decoder(**pool), backfill(seat(), seat(), data=data)).size == 198
    told = refusal(backfill(seat(), data=data), **pool)
    assert told.startswith("too_large") and told.endswith("4750 for each player")


def test_a_large_rosters_centre_is_central():
    random = Random(2)
    roster = [{"location": random.gauss(1500, 200)} for _ in range(199)]
    for order in (roster, sorted(roster, key=lambda each: each["location"])):
        request = decode(decoder(**GAMES | {"teams": 1, "team_size": 200}), backfill(*order))
        assert 50 < sum(each["location"] < request.point for each in roster) < 150


@pytest.mark.parametrize("spare", [0, 430, 830])
def test_the_largest_match_of_200_fits_the_megabyte_with_its_headers(spare):
    role, option = "\x01" * 200, "\x02" * 256
    choices = [chr(3 + number) * 200 for number in range(8)]
    pool = GAMES | {"team_size": 100, "roles": {role: 100}, "policy": "window", "start": 1}
    home = Home(**pool, penalty=1e6, choices={name: {} for name in choices})
    home.now += 1 / 3

    def send(id, size):
        fields = {"data": "d" * size, "choices": dict.fromkeys(choices, option)}
        home.receive(ASK | fields | {"id": id, "timestamp": 0, "queued_since": NOW - 1e-3 / 7})
        home.partition.backlog.to_see[-1].entries[0].trace = "p" * 256, "s" * 512

    send(100, 9000)
    assert home.settle() == [("too_large",)]
    taken, room = map(int, re.findall(r"\d+", home.events[-1]["message"]))
    for id in range(100, 300):
        send(id, 9000 - taken + room - spare)
    [match] = home.settle()
    key, value, headers = max(home.written, key=lambda record: len(record[1] or b""))
    batch = DefaultRecordBatchBuilder(2, 0, 1, 0, 0, 0, 2**30)
    batch.append(0, None, key, value, headers)
    assert len(match) == 201 and 900_000 < len(batch.build()) < 2**20
    assert len(headers) == (400 if spare == 830 else 200)
