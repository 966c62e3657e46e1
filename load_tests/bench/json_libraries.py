"""Why events are not written with orjson: a pair's match, from its values to its bytes."""

import timeit
from statistics import median

import orjson

from load_tests.bench.spaces import plain_pairs
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.events import Match, Served

_NOW, _COUNT = 1_800_000_000.123456, 20_000
_REQUESTS = [("r1", 1512.3456789, _NOW - 2.34567, "ada"), ("r2", 1498.7654321, _NOW, "bo")]


def json_libraries(_, rounds, __):
    assert _with_msgspec() == _with_orjson()
    run, times = plain_pairs(), []
    for _ in range(5 * rounds):
        ours, other = (
            timeit.timeit(f, number=_COUNT) / _COUNT for f in (_with_msgspec, _with_orjson)
        )
        times.append((ours, other, (other - ours) / (2 * run.seconds_a_player(_COUNT))))
    ours, other, share = map(median, zip(*times, strict=True))
    yield "a match with msgspec, and with orjson", f"{1e6 * ours:.2f} and {1e6 * other:.2f} µs"
    yield "what orjson would add to the engine's time", f"{share:.1%}"


def _with_msgspec():
    served = [Served(id, at, time, _NOW - time, player) for id, at, time, player in _REQUESTS]
    return encode(Match("e1", "blitz", _NOW, 1.35802468, 3.70369468, served))


def _with_orjson():
    """From dictionaries, which it writes faster than any class."""
    served = [
        {"id": id, "location": at, "timestamp": time, "wait": _NOW - time, "player": player}
        for id, at, time, player in _REQUESTS
    ]
    return orjson.dumps(
        {
            "type": "match",
            "id": "e1",
            "pool": "blitz",
            "time": _NOW,
            "distance": 1.35802468,
            "cost": 3.70369468,
            "requests": served,
        }
    )
