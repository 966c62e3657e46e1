"""Who may meet whom, in pools with rules and in pools with two sides."""

import math
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming_matcher import ConfigError
from tests.support.queues import RATINGS, Queue, audit

BASELINES = ["immediate", "greedy", "window", "batch"]
POLICIES = ["guarded", "adaptive", *BASELINES]
SIDES = {"rider": {}, "driver": {"wait_weight": 0.3, "penalty": 6, "earliest_clear": 2}}
PRODUCT = {
    "kind": "product",
    "parts": {
        "rating": RATINGS | {"max_difference": 200},
        "ping": {"kind": "line", "max_difference": 8},
    },
}


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.booleans())
def test_no_rule_is_ever_broken(policy, seed, has_sides, is_product, flush):
    random, has_sides = Random(seed), has_sides and policy != "guarded"
    pool = {"policy": policy, "request_limits": True, "rematch_after": random.choice([3, 500])}
    pool |= random.choice([{}, {"max_wait": 20}, {"earliest_clear": 5}])
    pool |= ({"sides": SIDES} if has_sides else {}) | ({"space": PRODUCT} if is_product else {})
    queue = Queue(**pool)
    for _ in range(80):
        rating = random.choice([1500, round(random.gauss(1500, 150))])
        request = {"player": random.choice("abcdefghijklmn"), "location": rating}
        limit = random.choice([None, None, 0, 50])
        if is_product:
            request["location"] = {"rating": rating, "ping": random.randrange(12)}
            limit = limit and {"rating": limit, "ping": random.choice([None, 2])}
        request |= {"max_difference": limit or None, "avoid": random.sample("abcdefg", 2)}
        request |= random.choice([{}, {}, {"max_wait": random.choice([0.5, 4])}])
        request |= {"side": random.choice(list(SIDES))} if has_sides else {}
        queue.send(queue.now + random.choice([0, 0.1, 1, 15]), **request)
        if random.random() < 0.1:
            queue.send(type="cancel", player=random.choice("abcdefg"))
    queue.flush() if flush else queue.wait(1e6)
    audit(queue, queue.now)
    assert queue.matches()


@pytest.mark.parametrize(
    ("keys", "policy"),
    [
        ({"space": RATINGS | {"max_difference": 100}}, "StiltWalker"),
        ({"space": PRODUCT}, "Guarded"),
        ({"rematch_after": 60}, "Guarded"),
        ({"request_limits": True}, "Guarded"),
        ({"sides": SIDES, "rematch_after": 60}, "TwoSided"),
        ({"team_size": 2, "request_limits": True}, "TeamAdaptive"),
    ],
)
def test_the_default_policy_follows_the_kind_of_pool(keys, policy):
    assert type(Queue(**keys).matcher._engine.pools["p"].policy).__name__ == policy


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rematch_after": 1, "policy": "stilt-walker"}, "use guarded"),
        ({"sides": SIDES, "policy": "guarded"}, "use adaptive"),
        ({"teams": 3, "policy": "batch"}, "use adaptive.*window"),
        ({"sides": SIDES, "teams": 2}, "sides cannot go with teams"),
        ({"sides": {"a": {}}}, "exactly two"),
        ({"sides": SIDES, "max_wait": 1}, "side 'driver': earliest_clear must be at most"),
        ({"sides": SIDES, "penalty": None, "max_wait": 9}, "side 'rider': max_wait needs a pen"),
        ({"request_limits": True, "penalty": None}, "request_limits needs a penalty"),
        ({"space": PRODUCT, "penalty": None}, "max_difference needs a penalty"),
        ({"earliest_clear": 1, "penalty": None}, "earliest_clear needs a penalty"),
        ({"teams": 1}, "2 to 200 players"),
        ({"teams": 51, "team_size": 4}, "2 to 200 players"),
        ({"policy": "guarded", "guard": 1}, "greater than 1"),
    ],
)
def test_what_does_not_fit_together_says_so(keys, message):
    with pytest.raises(ConfigError, match=message):
        Queue(**keys)


@pytest.mark.parametrize(
    ("fields", "reason", "message"),
    [
        ({"side": None}, "malformed", 'missing; it must be "rider" or "driver"'),
        ({"side": ["cook"]}, "malformed", '"rider" or "driver"'),
        ({"avoid": "bo"}, "malformed", "list of players"),
        ({"avoid": [1.5]}, "malformed", "a player in avoid"),
        ({"avoid": list(range(1001))}, "too_large", "limit is 1000"),
        ({"max_difference": {"rating": 1}}, "malformed", "must be a number"),
        ({"max_wait": -1}, "malformed", "0 or more"),
        ({"max_wait": True}, "malformed", "must be a number"),
    ],
)
def test_a_bad_field_is_rejected_only_where_it_is_read(fields, reason, message, caplog):
    request = {"location": 0, "side": "rider"} | fields
    [event] = Queue(sides=SIDES, request_limits=True).send(**request)
    assert (event["reason"], event["request_id"]) == (reason, "0")
    assert message in event["message"]
    assert Queue().send(**request) == []
    assert ("turns it on" in caplog.text) == (fields != {"side": None})


@pytest.mark.parametrize("policy", ["stilt-walker", *POLICIES])
@pytest.mark.parametrize(("gap", "matches"), [(200, 1), (201, 0)])
def test_max_difference_is_in_the_spaces_own_unit(policy, gap, matches):
    queue = Queue(space=RATINGS | {"max_difference": 200}, policy=policy, earliest_clear=99)
    queue.send(location=1300)
    queue.send(location=1300 + gap)
    queue.wait(1e4)
    assert len(queue.matches()) == matches


@pytest.mark.parametrize("policy", POLICIES)
def test_two_who_met_wait_until_they_may_again(policy):
    queue = Queue(policy=policy, rematch_after=100, penalty=None)
    for at in (0, 20):
        queue.send(at, player="ada", location=1500)
        queue.send(at, player="bo", location=1500)
    queue.wait(1e4)
    first, second = (event["time"] for event in queue.of_type("match"))
    assert 100 <= second - first <= 105
    assert queue.matcher.next_deadline() is None


@pytest.mark.parametrize("policy", POLICIES)
def test_a_forbidden_crowd_hides_nobody(policy):
    queue = Queue(policy=policy, request_limits=True, penalty=1e4, earliest_clear=1e4)
    crowd = [f"c{number}" for number in range(60)]
    for name in crowd:
        queue.send(player=name, location=1500, avoid=[*crowd, "ada", "bo"])
    queue.send(player="ada", location=1490)
    queue.send(player="bo", location=1520)
    queue.wait(100)
    assert queue.matches() == [{"ada", "bo"}]


@pytest.mark.parametrize("crowd", ["narrow", "same place"])
def test_an_arrival_does_not_scan_a_crowd(crowd):
    queue = Queue(policy="greedy", sides={"a": {}, "b": {}}, request_limits=True, penalty=1e6)
    for number in range(3000):
        own = {"location": number, "max_difference": 0.1} if crowd == "narrow" else {}
        queue.send(**{"side": "a", "location": 7} | own)
    places = list(queue.matcher._engine.pools["p"].policy._tickets.values())
    queue.send(side="b", location=100.5)
    # Any look at a point that is not a number would raise.
    for place in places[500:2500]:
        place.point = None
    queue.send(side="b", location=200.5)
    assert len(queue.matcher._engine.pools["p"].waiting) == 3002


@pytest.mark.parametrize("policy", ["adaptive", *BASELINES])
@pytest.mark.parametrize("gap", [0, 40])
def test_the_longest_waiter_goes_first_also_when_sent_again(policy, gap):
    queue = Queue(policy=policy, sides={"rider": {}, "driver": {}}, earliest_clear=1e4)
    for number in range(30):
        queue.send(
            100 + number, id=f"d{number}", side="driver", location=1500 + gap * (-1) ** number
        )
    queue.send(id="back", side="driver", location=1500 + gap, timestamp=50)
    for number in range(3):
        queue.send(200 + 50 * number, id=f"r{number}", side="rider", location=1500)
    queue.wait(400)
    assert queue.matches() == [{"back", "r0"}, {"d0", "r1"}, {"d1", "r2"}]


def test_opponents_are_forgotten_and_their_number_is_bounded():
    queue = Queue(policy="immediate", rematch_after=10, dedupe_window=0, max_remembered_ids=50)
    for number in range(60):
        queue.send(player=f"p{number}", location=0)
    assert [event["reason"] for event in queue.of_type("rejected")] == ["pool_full"] * 10
    assert queue.send(11, player="late", location=0) == []
    opponents = queue.matcher._engine.pools["p"].referee.opponents
    assert (opponents.count, opponents.next_expiry()) == (0, math.inf)
