"""The engine's CPU time for a request, in every kind of space and pool, quiet and busy."""

import gc
import time
from random import Random
from statistics import median

import msgspec
from numpy.random import default_rng

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for, feed
from streaming_matcher.workloads.choices import HOST, made_up_pings

RATES = (5, 5000)  # requests a second of trace time
_WARM_UP, _MEASURED = 20_000, 10_000
RATINGS = {"kind": "line", "seconds_per_unit": 0.1}
_REGIONS = (
    ",a,b,c,d,e\na,0,8,14,22,28\nb,8,0,7,18,20\nc,14,7,0,11,15\nd,22,18,11,0,12\ne,28,20,15,12,0\n"
)


def rating(random):
    """Not rounded, so that few requests share a leaf."""
    return random.gauss(1500, 300)


def spaces_in(folder):
    """Each kind of space as a pool's keys, and a way to draw its locations."""
    (folder / "regions.csv").write_text(_REGIONS)
    regions = {"kind": "matrix", "file": str(folder / "regions.csv")}
    return {
        "line": ({"space": RATINGS, "penalty": 30}, rating),
        "geo": (
            {"space": {"kind": "geo", "seconds_per_unit": 60}, "penalty": 300},
            lambda r: {"lat": r.gauss(48, 0.04), "lon": r.gauss(11, 0.06)},
        ),
        "euclidean": (
            {"space": {"kind": "euclidean", "dimensions": 3}, "penalty": 30},
            lambda r: [r.gauss(0, 10) for _ in range(3)],
        ),
        "rating × region": (
            {
                "space": {"kind": "product", "parts": {"rating": RATINGS, "region": regions}},
                "penalty": 30,
            },
            lambda r: {"rating": rating(r), "region": r.choice("aaaabbbcde")},
        ),
    }


def spaces(arena, rounds, _):
    for name, (keys, locate) in spaces_in(arena.folder).items():
        for rate in RATES:
            runs = {
                policy: Run(
                    keys | {"policy": policy}, lambda r, at=locate: {"location": at(r)}, rate
                )
                for policy in ("stilt-walker", "adaptive", "guarded")
            }
            yield f"{name}, {rate} a second", compare(runs, rounds)


def plain(random):
    return {"location": rating(random), "player": str(random.getrandbits(40))}


def friends(random, size):
    centre = rating(random)
    members = [plain(random) | {"location": random.gauss(centre, 50)} for _ in range(size)]
    return {"party": members} if size > 1 else members[0]


def party(random):
    return friends(random, random.choices([1, 2, 3, 4], [82, 11, 3, 3])[0])


def kinds_of_pool(_, rounds, __):
    def ruled(random):
        avoid = [str(random.getrandbits(40)) for _ in range(5)]
        return plain(random) | {"avoid": avoid, "max_difference": random.choice([50, 100, 400])}

    kinds = {
        "pairs": ({}, plain),
        "rules": ({"request_limits": True, "rematch_after": 60, "policy": "guarded"}, ruled),
        "sides": ({"sides": {"a": {}, "b": {}}}, lambda r: plain(r) | {"side": r.choice("ab")}),
        "5v5": ({"team_size": 5}, party),
    }
    usual = {"space": RATINGS, "penalty": 120, "policy": "adaptive"}
    for rate in RATES:
        runs = {name: Run(usual | keys, draw, rate) for name, (keys, draw) in kinds.items()}
        yield f"for each player, {rate} a second", compare(runs, rounds)


def hosts(_, rounds, __):
    """Each kind of pool, and then the same with pings to nine hosts."""
    pings = made_up_pings(5000, default_rng(1))
    kinds = {
        "pairs": ({"policy": "guarded"}, plain),
        "sides": ({"sides": {"a": {}, "b": {}}}, lambda r: plain(r) | {"side": r.choice("ab")}),
        "5v5": ({"team_size": 5}, party),
    }
    choices = {"no hosts": None, "within 150 ms": HOST, "any ping": HOST._replace(max_value=None)}
    for name, (keys, draw) in kinds.items():

        def with_pings(random, draw=draw):
            return draw(random) | {"choices": {"host": random.choice(pings)}}

        keys |= {"space": RATINGS, "penalty": 120}
        for rate in RATES:
            runs = {
                label: Run(keys | {"choices": {"host": host._asdict()}}, with_pings, rate)
                if host
                else Run(keys, draw, rate)
                for label, host in choices.items()
            }
            yield f"{name}, for each player, {rate} a second", compare(runs, rounds, 4000)


def stuck_queues(_, rounds, __):
    """5v5 that flows, and then queues in which no lobby can be filled."""
    kinds = {
        "flowing": ({}, party),
        "threes": ({}, lambda r: friends(r, 3)),
        "own ranges": ({}, lambda r: plain(r) | {"max_difference": 0.01}),
        "max_imbalance": ({"max_imbalance": 0}, party),
    }
    usual = {"space": RATINGS, "penalty": 120, "team_size": 5, "request_limits": True}
    runs = {name: Run(usual | keys, draw, RATES[0], 2000) for name, (keys, draw) in kinds.items()}
    yield "for each player", compare(runs, rounds, 2000)


def plain_pairs():
    return Run({"space": RATINGS, "penalty": 30}, lambda r: {"location": rating(r)}, RATES[0])


def compare(runs, rounds, count=_MEASURED):
    """In interleaved rounds, each against the first."""
    times = [[run.seconds_a_player(count) for run in runs.values()] for _ in range(rounds)]
    return ", ".join(
        f"{name} {1e6 * median(t[at] for t in times):.1f} µs "
        f"({median(t[at] / t[0] for t in times):.2f} ×)"
        for at, name in enumerate(runs)
    )


class Run:
    """From a record's bytes to its events' bytes, as in a replay."""

    def __init__(self, keys, draw, rate, warm_up=_WARM_UP):
        self._engine = Engine(build_pools(validate({"pools": {"p": keys | {"seed": 1}}})), "e")
        self._decoder, self._draw, self._rate = decoder_for(self._engine), draw, rate
        self._random, self._now, self._count = Random(1), 0.0, 0
        self.seconds_a_player(warm_up)

    def seconds_a_player(self, count):
        records, players = [], 0
        for _ in range(count):
            self._count += 1
            self._now += self._random.expovariate(self._rate)
            request = {"id": str(self._count)} | self._draw(self._random)
            players += len(request.get("party", "1"))
            records.append((msgspec.json.encode(request), self._now))
        return seconds_for(records, self._engine, self._decoder) / players


def seconds_for(records, engine, decoder):
    source = {}
    gc.disable()  # the service all but does
    first = time.thread_time()
    for value, now in records:
        feed(engine, decoder, value, now, source)
        for event in engine.ledger.take():
            encode(event)
    elapsed = time.thread_time() - first
    gc.enable()
    return elapsed
