"""A match agrees on its host, its map and its build, in every kind of pool."""

import math
from collections import Counter
from random import Random

import pytest

from streaming_matcher.policies import agreeable
from tests.support.queues import Queue, audit, prices_of
from tests.support.sampling import sampled

HOST = {"seconds_per_unit": 0.3, "max_value": 150}
CHOICES = {"host": HOST, "map": {}, "device": {"optional": True}}
SIDES = {"sides": {"a": {}, "b": {}}}
PATIENT = {"penalty": 120, "earliest_clear": 600}
RULES = {"request_limits": True, "rematch_after": 60, "max_distance": 50}


def pings(random):
    place = random.choice([0, 0, 0, 90, 90, 200]) + random.gauss(0, 15)
    return {f"h{at}": round(10 + abs(place - 50 * at)) for at in range(5)}


def wishes(random):
    device = random.choice([None, None, "pc", "pad"])
    return {"host": pings(random), "map": random.sample("wxyz", 3), "device": device}


def send_anyone(queue, at, random):
    def player():
        return {"player": f"p{random.randrange(2000)}", "location": random.gauss(1500, 150)}

    record = player() | {"choices": wishes(random)}
    if "team_size" in queue.pool and random.random() < 0.2:
        own = {
            host: ping + random.randrange(20) for host, ping in record["choices"]["host"].items()
        }
        friend = player() | {"player": None, "choices": {"host": own}}
        record = {"party": [player(), friend], "choices": record["choices"]}
    if "sides" in queue.pool:
        record["side"] = random.choice("ab")
    if "request_limits" in queue.pool:
        record["avoid"] = [f"p{random.randrange(2000)}" for _ in range(60)]
    queue.send(at, **record)


@pytest.mark.parametrize("rate", sampled([0.3, 300], every=2))
@pytest.mark.parametrize("rules", [{}, RULES], ids=["no rules", "rules"])
@pytest.mark.parametrize(
    "pool",
    [
        *({"policy": policy} for policy in ("guarded", "window", "batch", "greedy", "immediate")),
        *({"policy": policy} | SIDES for policy in ("adaptive", "window")),
        {"team_size": 3, "max_imbalance": 80, "max_wait": 40},
        {"team_size": 3, "policy": "window"},
        {"team_size": 4, "teams": 1},
    ],
    ids=lambda pool: "-".join(map(str, pool.values())),
)
def test_all_in_a_match_share_its_options_at_the_least_price(pool, rules, rate):
    random, queue = Random(1), Queue(choices=CHOICES, penalty=120, **pool | rules)
    for _ in range(250):
        send_anyone(queue, queue.now + random.expovariate(rate), random)
    queue.flush()
    audit(queue, flushed_at=queue.now)
    assert sum(map(len, queue.matches())) > 125


def test_the_contracts_prices():
    queue = Queue(choices={"host": HOST, "map": {}, "device": {"optional": True}}, penalty=120)
    queue.solo(0, "ada", choices={"host": {"fra": 18, "ams": 24, "nyc": 95}, "map": ["dunes", 7]})
    queue.solo(2, "bo", choices={"host": {"fra": 151, "ams": 90, "nyc": 20}, "map": "7"})
    [match] = queue.flush()
    assert match["choices"] == {"host": "ams", "map": "7"}
    assert match["choice_cost"] == pytest.approx(0.3 * (6 + 70))
    assert match["cost"] == pytest.approx(2 + match["choice_cost"])


@pytest.mark.parametrize("policy", ["adaptive", "window"])
def test_it_is_not_enough_that_each_two_share_an_option(policy):
    queue = Queue(choices={"map": {}}, teams=1, team_size=3, policy=policy, **PATIENT)
    for name in ("xy", "yz", "zx"):
        queue.solo(0, name, choices={"map": list(name)})
    assert not queue.wait(300)
    assert queue.send(type="status", id="xy")[0]["waiting_for"] == "players"
    queue.solo(300, "z", choices={"map": "z"})
    queue.wait(599)
    assert queue.matches() == [{"yz", "zx", "z"}]


@pytest.mark.parametrize("policy", ["adaptive", "window"])
def test_one_who_accepts_anything_joins_the_lobby_that_can_be_filled(policy):
    queue = Queue(
        choices={"os": {"optional": True}}, teams=1, team_size=3, policy=policy, **PATIENT
    )
    for name, location in (("a", 2000), ("b", 2001), ("c1", 2100), ("c2", 2100)):
        queue.solo(0, name, location, choices={"os": name[0]})
    queue.solo(0, "easy")
    queue.wait(599)
    assert queue.matches() == [{"c1", "c2", "easy"}]


def test_ties_are_spread_evenly_and_repeatably():
    def chosen(order):
        queue = Queue(choices={"map": {}, "host": {}}, policy="immediate")
        for _ in range(1800):
            queue.solo(0, None, choices={"map": order("xyz"), "host": order("abc")})
        return [tuple(match["choices"].values()) for match in queue.of_type("match")]

    counts = Counter(chosen(list))
    assert len(counts) == 9 and all(70 < count < 130 for count in counts.values())
    assert chosen(list) == chosen(lambda names: list(reversed(names)))


def test_max_distance_binds_the_distance_and_not_the_price_of_options():
    queue = Queue(choices={"host": HOST}, max_distance=5, penalty=120)
    queue.solo(0, "far", 2051, choices={"host": "a"})
    queue.solo(0, "ada", 2000, choices={"host": {"a": 0, "b": 100}})
    queue.solo(0, "bo", 1990, choices={"host": "b"})
    queue.wait(1000)
    assert queue.matches() == [{"ada", "bo"}]


def test_a_windows_range_for_options_widens_on_its_own():
    ranges = {"start": 5, "growth": 10, "choice_start": 6, "choice_growth": 0.5}
    for shape, size in (({}, 2), ({"teams": 1, "team_size": 3}, 3)):
        queue = Queue(choices={"host": HOST}, policy="window", penalty=120, **ranges | shape)
        queue.solo(0, "far", 2100, choices={"host": {"a": 60, "b": 10}})
        for _ in range(size - 1):
            queue.solo(0, None, choices={"host": "a"})
        assert queue.wait(100)[0]["time"] == pytest.approx((15 - 6) / 0.5)


def crowded(pool, crowd, size=400):
    """A queue in which a crowd waits at 2000, since none of them can be matched."""
    queue = Queue(**PATIENT | pool)
    for number in range(size):
        queue.solo(0, None, 2000 + number % 2, **crowd(number))
    return queue


@pytest.fixture
def weighed(monkeypatch):
    """How many pairs the searches have priced. A compiled build cannot say."""
    calls, price = [], agreeable.price_of_pair
    monkeypatch.setattr(agreeable, "price_of_pair", lambda *a: calls.append(1) or price(*a))
    return calls


@pytest.mark.parametrize("policy", ["adaptive", "window"])
@pytest.mark.parametrize(("shape", "size"), [({}, 2), ({"team_size": 2}, 4)])
def test_a_rare_build_is_not_hidden_behind_a_crowd(policy, shape, size, weighed):
    pool = {"choices": {"host": HOST, "build": {}}, "policy": policy} | shape
    queue = crowded(pool, lambda number: {"choices": {"host": "a", "build": number}})
    weighed.clear()
    for number in range(size):
        queue.solo(0, f"r{number}", 1950 + 30 * number, choices={"host": "a", "build": "rare"})
    assert len(weighed) < 50 * size
    queue.wait(60)
    assert queue.matches() == [{f"r{number}" for number in range(size)}]


@pytest.mark.parametrize("policy", ["adaptive", "window"])
def test_a_far_off_player_is_not_hidden_behind_a_crowd_who_would_pay_dearly(policy, weighed):
    here, there = ({"choices": {"host": {"a": a, "b": 300 - a}}} for a in (10, 290))
    pool = {"choices": {"host": {"seconds_per_unit": 0.3}}, "policy": policy} | SIDES
    queue = crowded(pool, lambda _: here | {"side": "a"})
    queue.solo(0, "driver", 2100, side="a", **there)
    weighed.clear()
    queue.solo(0, "rider", side="b", **there)
    assert len(weighed) < 50
    queue.wait(60)
    assert queue.matches() == [{"driver", "rider"}]


def test_a_crowd_that_wants_other_options_does_not_drive_a_rider_away():
    queue, random = Queue(choices={"language": {}}, penalty=120, **SIDES), Random(1)
    for _ in range(2000):
        language, side = random.choice(["en a"] * 6 + ["en b", "cy a", "cy b"]).split()
        queue.solo(
            queue.now + random.expovariate(2), None, side=side, choices={"language": language}
        )
    cleared = [queue.sent[event["requests"][0]["id"]] for event in queue.of_type("cleared")]
    counts = Counter(each["choices"]["language"] for each in cleared)
    assert counts["en"] > 900 and counts["cy"] < 80


@pytest.mark.parametrize("seed", sampled(range(6), every=3))
def test_a_search_by_option_finds_the_cheapest_that_a_scan_does(seed):
    random, queue = Random(seed), Queue(choices=CHOICES, policy="immediate", **PATIENT | SIDES)
    for _ in range(400):
        queue.solo(0, None, random.gauss(1500, 300), side="a", choices=wishes(random))
    waiting = dict(queue.sent)

    def price(own, other):
        total = abs(own["location"] - other["location"]) / 10
        for name, choice in CHOICES.items():
            both = [*prices_of(own, name, choice), *prices_of(other, name, choice)] or [{"": 0}]
            shared = set(both[0]).intersection(*both)
            total += min(
                (sum(each[option] for each in both) for option in shared), default=math.inf
            )
        return total

    for _ in range(30):
        own = {"location": random.gauss(1500, 300), "side": "b", "choices": wishes(random)}
        [match] = queue.send(0, **own)
        least = min(price(own, other) for other in waiting.values())
        assert match["distance"] + match["choice_cost"] == pytest.approx(least)
        del waiting[match["requests"][0]["id"]]


def test_status_counts_those_who_share_no_option_as_blocked():
    queue = Queue(choices={"host": HOST}, **PATIENT)
    queue.solo(0, "ada", choices={"host": {"a": 0, "b": 140}})
    queue.solo(0, "other", 2001, choices={"host": "c"})
    [status] = queue.send(type="status", id="ada")
    assert (status.get("nearest"), status["blocked"], status["waiting_for"]) == (None, 1, "players")
    queue.solo(0, "bo", 2050, choices={"host": "b"})
    queue.solo(0, "cy", 2100, choices={"host": "a"})
    [status] = queue.send(type="status", id="ada")
    assert (status["nearest"], status["blocked"], status["waiting_for"]) == (5, 1, "better_match")


def five_a_side(policy, **keys):
    queue = Queue(choices={"host": HOST, "map": {}}, team_size=5, policy=policy, **keys)

    def party(name, size, rating, host, **fields):
        members = [{"location": rating}] * size
        queue.send(0, id=name, party=members, choices={"host": host, "map": list("wxyz")}, **fields)

    return queue, party


@pytest.mark.parametrize("policy", ["adaptive", "window"])
def test_a_last_chance_is_not_spent_on_the_first_host_that_could_fill_a_lobby(policy):
    queue, party = five_a_side(policy)
    for number, (size, rating) in enumerate([(3, 1500), (3, 1500), (4, 1500), (5, 2600)]):
        party(f"decoy{number}", size, rating, "fra")
    party("four", 4, 1510, "ams")
    party("five", 5, 1510, "ams")
    party("me", 1, 1500, {"fra": 20, "ams": 22})
    queue.flush()
    assert queue.matches() == [{"four", "five", "me"}]


@pytest.mark.parametrize("policy", ["adaptive", "window"])
def test_many_maps_on_a_host_that_cannot_fill_a_lobby_do_not_hide_another_host(policy):
    queue, party = five_a_side(policy, **PATIENT)
    for host in "ab":
        for number in range(3):
            party(f"{host}{number}", 3, 1500, host)
        party(host, 5, 1500, {host: 10, "shared": 14})
    assert queue.send(type="status", id="a")[0]["waiting_for"] == "better_match"
    queue.wait(10)
    assert queue.matches() == [{"a", "b"}]


def test_a_party_that_fills_the_only_team_starts_by_itself():
    for policy in ("adaptive", "window"):
        queue = Queue(choices={"map": {}}, teams=1, team_size=2, policy=policy)
        queue.send(0, id="duo", party=[{"location": 0}] * 2, choices={"map": "x"})
        queue.wait(1)
        assert queue.matches() == [{"duo"}]
