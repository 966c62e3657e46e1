"""Whatever happens, under every policy and in every space."""

import math
from collections import Counter
from functools import partial
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streaming_matcher.config.pool_builder import build_policy
from streaming_matcher.config.pool_settings import POLICY_KEYS, PolicySettings
from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Cleared, Match, Outcome
from tests.support.formats import pairs_in, request_in
from tests.support.spaces import SPACES, draw_points

LIMITS = st.sampled_from(  # penalty, max_distance, max_wait and earliest_clear
    [
        (math.inf, math.inf, math.inf, 0),
        (10, math.inf, math.inf, 0),
        (10, 4, math.inf, 0),
        (30, 12, 6, 0),
        (2, math.inf, 1, 0),
        (2, math.inf, math.inf, 7.3),
        (3, 4, 8, 8),
    ]
)


@pytest.mark.parametrize("policy", POLICY_KEYS)
@settings(max_examples=120)
@given(st.sampled_from(list(SPACES)), LIMITS, st.integers(0, 10**6), st.booleans(), st.booleans())
def test_one_outcome_each_and_no_limit_broken(policy, kind, limits, seed, flush, stalls):
    penalty, max_distance, max_wait, earliest_clear = limits
    space, random = SPACES[kind][0], Random(seed)
    make_policy = partial(build_policy, PolicySettings(policy=policy, seed=seed))
    blueprint = Blueprint(pairs_in(space, *limits), make_policy, 1e9, 999, 999)
    engine, now, sent = Engine({"p": blueprint}, "e"), 1e9, {}
    for point in draw_points(kind, 60, random):
        now += random.choice([0, 0, 0.01, 0.4, 5])
        if not stalls:
            engine.run_until(now)
        elif random.random() < 0.3:  # as a service does that is behind
            engine.catch_up(now)
        id = str(random.randrange(80))
        if random.random() < 0.2:
            engine.touch("p").cancel(Cancel(id, None, "p", now), now)
        else:
            stamp, player = now + random.choice([0, 0, -2, 100]), random.choice([None, *"abcdef"])
            sent.setdefault(id, point)
            engine.touch("p").submit(request_in(engine.pools["p"], id, point, stamp, player), now)
    engine.catch_up(now)
    if flush:
        engine.flush(now)
    else:
        engine.run_until(math.inf)

    outcomes = [event for event in engine.ledger.events if isinstance(event, Outcome)]
    left = list(engine.pools["p"].waiting)
    assert len(left) <= (penalty == math.inf)
    assert Counter([s.id for event in outcomes for s in event.requests] + left) == Counter(
        list(sent)
    )
    for event in outcomes:
        waits = [served.wait for served in event.requests]
        assert min(waits) >= 0
        extra = penalty if isinstance(event, Cleared) else 0
        if isinstance(event, Cleared) and not (flush and event.time == now):
            assert waits[0] >= earliest_clear
        if isinstance(event, Match):
            a, b = event.requests
            extra = space.distance(sent[a.id], sent[b.id])
            assert event.distance == extra <= max_distance
            assert b.wait <= a.wait <= max_wait + (0.05 if stalls else 0)
            assert a.player is None or a.player != b.player
        assert event.cost == pytest.approx(sum(waits) + extra)
