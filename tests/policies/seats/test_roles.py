"""Roles, as players meet them."""

import math
from itertools import product
from random import Random
from statistics import fmean, median

import pytest

from streaming_matcher.model.roles import ANY_TEAM, Casting, Repertoire
from tests.support.queues import Queue
from tests.support.sampling import sampled
from tests.support.seats import audit_seats, seated

TRINITY = {"tank": 1, "healer": 1, "damage": 2}
either_policy = pytest.mark.parametrize("policy", ["adaptive", "window"])


def roles_in(match):
    return {player["player"]: player["role"] for player in seated(match)}


def stream(queue, count, rate, draw_roles, seed=1, spread=100):
    random = Random(seed)
    for _ in range(count):
        at, rating = queue.now + random.expovariate(rate), random.gauss(1500, spread)
        queue.solo(at, f"p{len(queue.sent)}", rating, roles=draw_roles(random))


@pytest.mark.parametrize("seed", range(30))
def test_a_casting_is_the_cheapest_there_is(seed):
    random = Random(seed)
    room, players = [random.randint(0, 2) for _ in range(6)], []
    casting = Casting(room, [0.0] * 3)
    for _ in range(5):
        prices = [random.choice([0.0, 0.1, 0.3, 7.0, math.inf]) for _ in range(2)] + [5.0]
        random.shuffle(prices)
        tried = [*players, (prices, random.choice([ANY_TEAM, 0, 1]))]
        options = [
            [slot for slot in range(6) if team in (ANY_TEAM, slot // 3)] for _, team in tried
        ]
        least = min(
            (
                sum(own[slot % 3] for (own, _), slot in zip(tried, slots, strict=True))
                for slots in product(*options)
                if all(slots.count(slot) <= room[slot] for slot in slots)
            ),
            default=math.inf,
        )
        assert casting.add(Repertoire(prices), tried[-1][1]) == (least < math.inf)
        if least < math.inf:
            players = tried
            assert casting.price() == pytest.approx(least)


@either_policy
def test_a_second_choice_is_paid_for_by_the_junior(policy):
    queue = Queue(teams=1, roles={"tank": 1, "healer": 1}, penalty=300, policy=policy)
    queue.solo(0, "ada", roles={"healer": 0, "tank": 15})
    queue.solo(1, "bob", roles={"healer": 0, "tank": 15})
    queue.wait(200)
    (match,) = queue.of_type("match")
    assert (roles_in(match), match["role_cost"]) == ({"ada": "healer", "bob": "tank"}, 15)
    audit_seats(queue)


@either_policy
def test_a_party_shares_its_roles_unless_a_member_has_their_own(policy):
    queue = Queue(teams=1, roles={"hunter": 1, "prey": 2}, policy=policy)
    friends = [{"player": name, "location": 1500} for name in "abc"]
    friends[1]["roles"] = "hunter"
    (match,) = queue.send(0, party=friends, roles="prey")
    assert roles_in(match) == {"a": "prey", "b": "hunter", "c": "prey"}


@either_policy
@pytest.mark.parametrize("crowd", [30, 400])
def test_a_crowd_in_one_role_hides_nobody_and_is_served_in_order(policy, crowd):
    queue = Queue(roles=TRINITY, penalty=3600, policy=policy)
    for number in range(2):
        queue.solo(0, f"tank{number}", 1600, roles="tank")
    for number in range(crowd):
        queue.solo(number * 20 / crowd, f"d{number}", 1500, roles="damage")
    for number in range(2):
        queue.solo(21, f"healer{number}", 1400, roles="healer")
    queue.wait(120)
    (match,) = queue.matches()
    assert {id for id in match if id.startswith("d")} == {"d0", "d1", "d2", "d3"}


def test_those_who_come_first_in_one_role_are_not_sent_away():
    queue = Queue(roles=TRINITY, penalty=600)
    for number, role in enumerate(["damage"] * 24 + ["tank"] * 12 + ["healer"] * 12):
        queue.solo(number, f"p{number}", roles=role)
    queue.wait(300)
    assert (len(queue.matches()), queue.of_type("cleared")) == (6, [])


def test_a_flexible_player_is_not_wasted_on_a_common_role():
    queue = Queue(teams=1, roles={"tank": 1, "damage": 3}, penalty=120)
    stream(queue, 1500, 2, lambda r: {"damage": 0, "tank": 5} if r.random() < 0.15 else "damage")
    given = [
        player["role"]
        for match in queue.of_type("match")[20:]
        for player in seated(match)
        if queue.sent[player["of"]]["roles"] != "damage"
    ]
    assert len(given) > 150
    assert given.count("tank") > 0.98 * len(given)


@pytest.mark.slow
def test_a_surplus_is_cleared_at_once_and_the_rest_wait_little():
    queue = Queue(roles=TRINITY, penalty=120)
    stream(queue, 3000, 2, lambda r: r.choices([*TRINITY], [1, 1, 8])[0])
    cleared = [event["requests"][0] for event in queue.of_type("cleared") if event["time"] > 600]
    roles = [queue.sent[each["id"]]["roles"] for each in cleared]
    assert roles.count("damage") > 0.95 * len(roles) > 500
    assert median(each["wait"] for each in cleared) < 1
    assert fmean(r["wait"] for match in queue.of_type("match") for r in match["requests"]) < 45
    assert queue.send(type="status", id="x")[0]["role_waits"].keys() == {"tank", "healer"}


def test_one_regions_surplus_does_not_turn_another_regions_players_away():
    queue = Queue(teams=1, roles={"tank": 1, "damage": 1}, penalty=60, choices={"region": {}})
    random = Random(1)
    for number in range(1500):
        role = "tank" if random.random() < 0.1 else "damage"
        queue.solo(number / 2, f"big{number}", roles=role, choices={"region": "big"})
        if number % 10 == 0:
            role = "tank" if number % 20 else "damage"
            queue.solo(None, f"small{number}", roles=role, choices={"region": "small"})
    cleared = [event["requests"][0]["id"] for event in queue.of_type("cleared")]
    assert len(cleared) > 800
    assert sum(id.startswith("small") for id in cleared) <= 2


@pytest.mark.parametrize("difference", ["host", "rating"])
def test_one_of_a_surplus_is_kept_if_no_senior_could_take_their_place(difference):
    queue = Queue(teams=1, roles=TRINITY, penalty=120, choices={"host": {}})
    for number in range(150):
        queue.solo(number / 10, f"d{number}", 2000, roles="damage", choices={"host": "fra"})
    host, rating = ("ams", 2000) if difference == "host" else ("fra", 2550)
    trio = [{"location": rating, "roles": role} for role in TRINITY]
    queue.send(15, id="trio", party=trio, choices={"host": host})
    queue.solo(15, "needed", rating, roles="damage", choices={"host": ["fra", host]})
    queue.wait(30)
    assert len(queue.of_type("cleared")) > 20
    assert queue.matches() == [{"trio", "needed"}]


@either_policy
def test_a_role_that_costs_more_than_clearing_everyone_is_not_given(policy):
    queue = Queue(teams=1, roles={"tank": 1, "damage": 1}, penalty=120, policy=policy)
    queue.solo(0, "dear", roles={"tank": 1e6})
    queue.solo(0, "ada", roles="damage")
    queue.solo(10, "bob", 2010, roles="tank")
    queue.wait(1000)
    assert queue.matches() == [{"ada", "bob"}]


def test_a_role_is_missing_though_a_party_that_does_not_fit_has_it():
    queue = Queue(teams=1, roles=TRINITY, penalty=600, choices={"host": {}})
    for id, roles, host in [
        ("a", ["tank", "damage", "damage"], "fra"),
        ("b", ["healer", "damage"], "fra"),
        ("c", ["healer"], "nyc"),
    ]:
        party = [{"location": 1500, "roles": role} for role in roles]
        queue.send(0, id=id, party=party, choices={"host": host})
    assert queue.send(type="status", id="a")[0]["missing_roles"] == ["healer"]


def test_duos_that_do_not_fit_do_not_shut_out_the_solo_player_they_need():
    queue = Queue(teams=1, roles={"tank": 1, "damage": 3}, penalty=120)
    for number in range(300):
        duo = [{"location": 1500}, {"location": 1500}]
        queue.send(3 * number, party=duo, roles="damage")
        if number % 3 == 0:
            queue.solo(None, f"solo{number}", 1500, roles="damage")
            queue.solo(queue.now + 1, f"tank{number}", 1500, roles="tank")
    assert len(queue.matches()) >= 98


@either_policy
def test_status_names_the_roles_that_would_help(policy):
    queue = Queue(teams=1, roles=TRINITY, penalty=600, policy=policy)

    def missing():
        (status,) = queue.send(type="status", id="ada")
        return status["waiting_for"], status["missing_roles"]

    queue.solo(0, "ada", roles="damage")
    assert missing() == ("players", ["tank", "healer", "damage"])
    queue.solo(0, "bob", roles="damage")
    queue.solo(0, "cy", roles="damage")
    assert missing() == ("players", ["tank", "healer"])
    queue.solo(0, "di", roles=["tank", "healer"])
    assert missing() == ("players", ["tank", "healer"])
    queue.solo(0, "ed", 3000, roles="tank")
    assert missing() == ("better_match", [])


def test_estimates_know_the_role():
    queue = Queue(teams=1, roles={"healer": 1, "damage": 3}, penalty=300, acknowledge=True)
    stream(queue, 3000, 1, lambda r: "healer" if r.random() < 0.2 else "damage", spread=30)
    waits = {r["id"]: r["wait"] for match in queue.of_type("match") for r in match["requests"]}
    told = [event for event in queue.of_type("accepted")[-1000:] if event["request_id"] in waits]
    (status,) = queue.send(type="status", id="nobody")
    assert status["role_waits"]["damage"] > 2 * status["role_waits"]["healer"]
    for role in ("healer", "damage"):
        own = [event for event in told if queue.sent[event["request_id"]]["roles"] == role]
        sooner = fmean(waits[event["request_id"]] < event["expected_wait"] for event in own)
        assert 0.3 < sooner < 0.7
    queue.wait(queue.now + 2000)
    assert queue.send(type="status", id="nobody")[0]["role_waits"] == {}


def test_with_no_penalty_a_far_off_scarce_player_still_finds_the_crowd():
    queue = Queue(teams=1, roles={"tank": 1, "damage": 1}, penalty=None)
    for number in range(40):
        queue.solo(number / 10, f"d{number}", 1500, roles="damage")
    queue.solo(5, "far", 4000, roles="tank")
    queue.wait(10_000)
    assert queue.matches() == [{"d0", "far"}]


@either_policy
def test_roles_need_no_penalty(policy):
    queue = Queue(teams=1, roles={"white": 1, "black": 1}, penalty=None, policy=policy)
    for number, role in enumerate(["white"] * 3 + [{"white": 0, "black": 500}]):
        queue.solo(number, f"p{number}", roles=role)
    queue.wait(1e6)
    assert (queue.matches(), queue.flush()) == ([{"p0", "p3"}], [])


@pytest.mark.parametrize("gap", sampled([5, 30, 80], every=3))
@pytest.mark.parametrize("wishes", [(None, None), ({"w": 10, "b": 0}, {"w": 0, "b": 10})])
def test_of_two_who_cannot_meet_the_senior_gets_the_one_partner(gap, wishes):
    for seed in range(10):
        random, keys = Random(seed), {"penalty": 60, "earliest_clear": 60, "request_limits": True}
        queue = Queue(teams=1, roles={"w": 1, "b": 1}, **keys)
        for _ in range(60):
            queue.solo(
                queue.now + random.expovariate(0.3 * 3 ** (seed % 3)), None, random.gauss(2000, 200)
            )
        queue.flush()
        now = queue.now
        queue.solo(now, "eli", 2000 + gap, avoid=["fay"], roles=wishes[0])
        queue.solo(now + 0.5, "fay", 2000 - gap, roles=wishes[1], queued_since=now - 5)
        queue.solo(now + 1, "gus", 2000)
        queue.wait(now + 59)
        assert queue.matches()[-1] == {"fay", "gus"}
