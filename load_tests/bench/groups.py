"""The engine's CPU time for three pools in a group, against the same pools apart."""

from random import Random
from statistics import median

import msgspec

from load_tests.bench.figures import against
from load_tests.bench.spaces import RATES, RATINGS, rating, seconds_for
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.pools.engine import Engine
from streaming_matcher.replay import decoder_for

_POOLS = ("bullet", "blitz", "rapid")
_KINDS = {
    "stilt-walker": {},
    "guarded": {"policy": "guarded"},
    "colours as roles": {"teams": 1, "roles": {"white": 1, "black": 1}},
}
_SEEKS = {"one": (1,), "one to three": (1, 2, 3), "all three": (3,)}
_WARM_UP, _MEASURED, _SLICES = 20_000, 500, 20  # players; short slices share the machine's noise


def groups(_, rounds, __):
    for kind, keys in _KINDS.items():
        for rate in RATES:
            for words, seeks in _SEEKS.items():
                sites = [_Site(keys, group, seeks, rate) for group in (None, "chess")]
                ratios = [_ratio(*sites) for _ in range(rounds)]
                yield f"{kind}, {rate} a second, in {words}", against(ratios, most=1.2)


def _ratio(apart, together):
    times = [(apart.seconds(_MEASURED), together.seconds(_MEASURED)) for _ in range(_SLICES)]
    return median(with_group / without for without, with_group in times)


class _Site:
    """Both get the same requests, but only a group's have a `search`."""

    def __init__(self, keys, group, seeks, rate):
        pool = {"space": RATINGS, "penalty": 30, "seed": 1, "group": group} | keys
        self._engine = Engine(build_pools(validate({"pools": dict.fromkeys(_POOLS, pool)})), "e")
        self._decoder = decoder_for(self._engine)
        self._group, self._seeks, self._rate = group, seeks, rate
        self._random, self._now, self._count = Random(1), 0.0, 0
        self.seconds(_WARM_UP)

    def seconds(self, players):
        records, random = [], self._random
        for _ in range(players):
            self._count += 1
            self._now += random.expovariate(self._rate)
            player = {"player": str(random.getrandbits(40)), "location": rating(random)}
            player |= {"search": f"s{self._count}"} if self._group else {}
            for pool in random.sample(_POOLS, random.choice(self._seeks)):
                request = {"id": str(self._count), "pool": pool} | player
                records.append((msgspec.json.encode(request), self._now))
        return seconds_for(records, self._engine, self._decoder)
