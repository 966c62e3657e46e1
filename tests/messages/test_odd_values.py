"""Compiled code checks types where plain Python does not, so any field gets values of any type."""

import json
from collections import Counter
from random import Random

import pytest

from load_tests.faults.traffic import POOLS, draw_request
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for, feed
from tests.support.sampling import sampled

FIELDS = ["party", "side", "avoid", "max_difference", "max_wait", "player", "payload"]
ODD = [
    *(None, True, 0, -1, 2**63, 10**400, 1e308, -1e308, 5e-324, -0.0),
    *("", " ", "1", "x" * 300, "\0", "\u0663", "2026-13-01", "1e999", "9" * 5000),
    *([], [[]], [None], [1, 2], ["a", {}], [{"location": 1}]),
    *({}, {"lat": 90, "lon": 180}, {"lat": 1, "lon": "2"}, {"ping": None}, {"ping": 10**400}),
]


def places_in(value):
    """Each container within it, with each of its keys."""
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places_in(value[key])


def damaged(request, random):
    container, key = random.choice([*places_in(request), *((request, name) for name in FIELDS)])
    container[key] = random.choice(ODD)
    return request


@pytest.mark.parametrize("pool", sampled(POOLS, every=4))
def test_a_request_with_an_odd_value_gets_one_outcome_or_one_refusal(pool):
    engine = Engine(build_pools(validate({"pools": {pool: POOLS[pool] | {"seed": 1}}})), "e")
    decoder, random, sent = decoder_for(engine), Random(1), 1500
    for count in range(sent):
        now = count / 50
        request = draw_request(count, pool, random, now)
        feed(engine, decoder, json.dumps(damaged(request, random)).encode(), now, {})
    engine.flush(now)

    events = [json.loads(encode(event)) for event in engine.ledger.take()]
    answered = [each["id"] for event in events for each in event.get("requests", [])]
    kinds = Counter(event["type"] for event in events)
    assert len(answered) + kinds["rejected"] + kinds["ignored"] == sent
    assert len(set(answered)) == len(answered)
    assert kinds["match"] and kinds["rejected"]
