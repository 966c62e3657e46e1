"""A policy learns of each request once, on a partition as in a replay."""

from collections import Counter
from random import Random

import pytest

from streaming_matcher import Matcher
from tests.support.home import NOW, Home

RATINGS = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "penalty": 60, "seed": 1}
POOLS = {
    "guarded": RATINGS | {"policy": "guarded"},
    "sides": RATINGS | {"policy": "adaptive", "sides": {"x": {}, "y": {}}},
    "teams": RATINGS | {"policy": "adaptive", "team_size": 3},
}


def learned(pool):
    """For each stream of arrivals: how many there were, and the times that its rate rests on."""
    policy = pool.policy
    if pool.format.sides:
        streams = [side.arrivals for side in policy._sides.values()]
    else:
        streams = [(policy._values if pool.format.seats.has_teams else policy)._arrivals]
    return [(each._samples.count, each._clock._times) for each in streams]


def hazards(pool):
    found = [patience.hazard(NOW + 30) for patience in pool.queue._patience.values()]
    assert found and all(found)
    return found


def untidy_batch(first_id, random):
    """Its cancels, resends and second taps make a partition hold requests and release them."""
    for id in range(first_id, first_id + 10):
        request = {"id": id, "player": random.randrange(30), "side": random.choice("xy")}
        yield request | {"location": random.gauss(1500, 300)}
        earlier = max(0, id - random.randrange(15))
        if random.random() < 0.3:
            yield {"type": "cancel", "id": earlier}
        if random.random() < 0.3:
            yield request | {"id": earlier, "location": 1500}


@pytest.mark.parametrize("name", POOLS)
def test_holds_and_releases_change_no_lesson(name):
    """Nobody is served here, or a request that is held would outlive its twin in the replay."""
    pool = POOLS[name] | {"earliest_clear": 1000, "max_distance": 0.001, "cancel_penalty": 100}
    home, matcher, random = Home(**pool), Matcher({"pools": {"p": pool}}), Random(1)
    for number in range(30):
        home.now, batch = NOW + number, list(untidy_batch(10 * number, random))
        home.fetch(*batch)
        for record in batch:
            matcher.submit(record, home.now)
    lessons = learned(home.partition.engine.pools["p"])
    assert lessons == learned(matcher._engine.pools["p"])
    reasons = Counter(event.get("reason") for event in home.events)
    assert reasons["replaced"] > 100 and reasons["cancel"] > 10
    assert sum(count for count, _ in lessons) == 300 - reasons["replaced"]
    assert hazards(home.partition.engine.pools["p"]) == hazards(matcher._engine.pools["p"])


@pytest.mark.parametrize("name", POOLS)
@pytest.mark.parametrize("how", ["restart", "reload"])
def test_those_who_come_back_are_no_burst_and_are_not_sent_away(name, how):
    home = Home(**POOLS[name])
    far_apart = [{"id": id, "location": 1e4 * id, "side": "xy"[id % 2]} for id in range(20)]
    assert home.fetch(*far_apart) == []
    home.restart() if how == "restart" else home.reload(seed=2)
    assert home.fetch() == []
    assert {count for count, _ in learned(home.partition.engine.pools["p"])} == {0}
    for _ in range(200):
        home.now += 1
        home.fetch()
    assert [event["reason"] for event in home.events] == ["penalty"] * 20


def test_on_kafka_cancels_are_priced_and_make_the_pool_hurry(deployment):
    """Without haste, two who are 500 s apart would wait for minutes."""
    pool = {"policy": "adaptive", "space": {"kind": "line"}, "cancel_penalty": 1e5}
    deployment.configure({"p": pool})
    deployment.run()
    kinds = ("request", "cancel")
    deployment.send(
        *({"type": k, "id": id, "location": 1e6 * id} for id in range(300) for k in kinds)
    )
    cancelled = deployment.outcome("299")
    assert cancelled["cost"] == pytest.approx(cancelled["requests"][0]["wait"] + 1e5)
    deployment.send({"id": "a", "location": -1e6}, {"id": "b", "location": -1e6 - 500})
    assert deployment.outcome("a")["type"] == "match"
