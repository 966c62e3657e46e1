"""The engine's CPU time with roles, and its slowest decision in the largest matches."""

import gc
import time
from random import Random

import msgspec
from numpy.random import default_rng

from load_tests.bench.spaces import RATES, RATINGS, Run, compare, party, plain
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for, feed
from streaming_matcher.workloads.choices import HOST, made_up_pings
from streaming_matcher.workloads.seats import LANE_SHARES, LANES

_USUAL = {"space": RATINGS, "penalty": 120}
_HOSTS = {"choices": {"host": HOST._asdict()}}
MOBA = _USUAL | _HOSTS | {"roles": LANES}
_HARDLY_ANY_SUPPORT = (25, 25, 25, 25, 0.5)
_SIXTEEN = {f"r{number}": 7 if number < 4 else 6 for number in range(16)}
_SHORT = {"min_players": 100, "empty_seat_penalty": 5, "max_team_gap": 4}
_MANY_CHOICES = {"choices": {f"c{number}": {} for number in range(8)}}


def _with_roles(draw, roles, shares=None, choices=2):
    """Each later choice costs 15 s more. Friends have different first choices."""

    def draw_with_roles(random):
        request, taken = draw(random), set()
        odds = dict(zip(roles, shares or roles.values(), strict=True))
        for member in request.get("party", [request]):
            ranked = sorted(roles, key=lambda r: (r in taken, random.expovariate(odds[r])))
            taken.add(ranked[0])
            member["roles"] = {role: 15 * at for at, role in enumerate(ranked[:choices])}
        return request

    return draw_with_roles


def _with_pings(draw):
    pings = made_up_pings(5000, default_rng(1))
    return lambda random: draw(random) | {"choices": {"host": random.choice(pings)}}


def _with_many_options(random):
    options = {
        name: {str(n): random.randrange(9) for n in range(64)} for name in _MANY_CHOICES["choices"]
    }
    return plain(random) | {"choices": options}


def moba_requests(shares=LANE_SHARES):
    return _with_pings(_with_roles(party, LANES, shares))


def roles(_, rounds, __):
    for rate in RATES:
        runs = {
            "plain": Run(_USUAL | {"team_size": 5}, party, rate),
            "roles and hosts": Run(MOBA, moba_requests(), rate),
            "hardly any support": Run(MOBA, moba_requests(_HARDLY_ANY_SUPPORT), rate),
        }
        yield f"5v5, for each player, {rate} a second", compare(runs, rounds, 4000)


def largest(_, __, ___):
    """For 200 players. A decision is one record, or one step of the timers."""
    halves, squads = {"team_size": 100}, {"teams": 50, "team_size": 4}
    backfill = {"backfill": True, "max_wait": 600}
    kinds = {
        "2 × 100": (halves, party),
        "50 × 4": (squads, party),
        "1 × 200": ({"teams": 1, "team_size": 200}, party),
        "2 × 100 with rules": (halves | {"request_limits": True, "max_imbalance": 20}, party),
        "2 × 100 with hosts": (halves | _HOSTS, _with_pings(party)),
        "2 × 100 with 8 choices of 64 options": (halves | _MANY_CHOICES, _with_many_options),
        "2 × 100 with 16 roles, under window": (
            {"roles": _SIXTEEN, "policy": "window"},
            _with_roles(party, _SIXTEEN),
        ),
        "50 × 4, short": (squads | _SHORT, party),
        "50 × 4 with 4 roles": (
            {"teams": 50, "roles": dict.fromkeys("abcd", 1)},
            _with_roles(party, dict.fromkeys("abcd", 1)),
        ),
        "2 × 100 with 16 roles, all priced": (
            {"roles": _SIXTEEN},
            _with_roles(party, _SIXTEEN, None, 16),
        ),
        "2 × 100 with 16 roles, hosts, rules, short and backfill": (
            {"roles": _SIXTEEN, "request_limits": True} | _HOSTS | _SHORT | backfill,
            _with_pings(_with_roles(party, _SIXTEEN)),
        ),
    }
    for name, (keys, draw) in kinds.items():
        slowest = _slowest_decision(_USUAL | {"penalty": 1e3} | keys, draw)
        yield f"{name}: the slowest decision", f"{1e3 * slowest:.0f} ms"


def _slowest_decision(keys, draw, count=1200, rate=50):
    engine = Engine(build_pools(validate({"pools": {"p": keys}})), "e")
    decoder, random, pool = decoder_for(engine), Random(1), engine.pools["p"]
    now, times, games = 0.0, [], []

    def timed(work, *arguments):
        start = time.thread_time()
        work(*arguments)
        events = [encode(event) for event in engine.ledger.take()]
        times.append(time.thread_time() - start)
        games.extend(_backfills_after(events) if keys.get("backfill") else ())

    gc.disable()  # the service all but does
    for number in range(count):
        now += random.expovariate(rate)
        while (deadline := pool.next_deadline()) <= now:
            timed(engine.touch("p").step, deadline)
        record = msgspec.json.encode({"id": number} | (games.pop() if games else draw(random)))
        timed(feed, engine, decoder, record, now, {})
    gc.enable()
    return max(times)


def _backfills_after(events):
    """Each new match loses half of its players."""
    for event in map(msgspec.json.decode, events):
        if event["type"] == "match" and "game" not in event:
            roster = [
                {"location": member["location"], "team": each["team"], "role": member["role"]}
                for each in event["requests"][::2]
                for member in each.get("party", [each])
            ]
            yield {
                "type": "backfill",
                "game": event["id"],
                "roster": roster,
                "choices": event["choices"],
            }
