"""Random pools with seats keep every rule, and find what brute force finds."""

import math
from itertools import product
from random import Random

import pytest

from tests.support.queues import Queue, members
from tests.support.sampling import sampled
from tests.support.seats import (
    World,
    audit_seats,
    judge,
    players_of,
    price_of_hosts,
    random_keys,
    random_request,
    shape_of,
)


@pytest.mark.parametrize("seed", sampled(range(40), every=5))
def test_every_outcome_is_lawful_and_priced_right(seed):
    world = World(seed)
    world.run(200)
    audit_seats(world.queue)
    assert {event["reason"] for event in world.queue.of_type("rejected")} <= {
        "stale_roster",
        "malformed",
    }


def has_a_match(pool, seed, others):
    teams = range(shape_of(pool)[0])
    for places in product([None, *teams], repeat=len(others)):
        chosen = [
            (seed, 0),
            *(each for each in zip(others, places, strict=True) if each[1] is not None),
        ]
        players = [player for request, team in chosen for player in players_of(request, team)]
        if judge(pool, players) and price_of_hosts(pool, [each for each, _ in chosen]) < math.inf:
            return True
    return False


@pytest.mark.parametrize("seed", range(60))
def test_status_knows_whether_a_lawful_match_exists(seed):
    random = Random(seed)
    keys = random_keys(random, most=8) | {"policy": "window", "earliest_clear": 0}
    queue = Queue(**keys, short_after=1000)
    names = [f"p{number}" for number in range(20)]
    for number in range(6):
        request = random_request(random, queue.pool, names)
        del names[: len(members(request))]
        queue.send(0, id=f"r{number}", **request)
    gone = {served["id"] for event in queue.events for served in event.get("requests", ())}
    gone |= {event["request_id"] for event in queue.of_type("rejected")}
    waiting = {id: request for id, request in queue.sent.items() if id not in gone}
    for id, request in waiting.items():
        (status,) = queue.send(type="status", id=id)
        others = [other for other in waiting.values() if other is not request]
        assert (status["waiting_for"] == "better_match") == has_a_match(queue.pool, request, others)
