"""Made-up players with ratings. Run as a module, it feeds the pools of a configuration for ever."""

import asyncio
import itertools
import os
import secrets
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from random import Random

from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.clients import Outgoing, send_paced

REQUESTS_A_SECOND = 12.0
_PARTY_SHARES = {1: 70, 2: 17, 3: 7, 4: 2, 5: 4}
_SIDE_SHARES = (52, 48)


def traffic(pools: Mapping[str, PoolSettings], random: Random) -> Iterator[Outgoing]:
    """Each player goes to every pool, so that the pools' policies can be compared."""
    prefix, delay = secrets.token_hex(4), 0.0
    for number in itertools.count():
        delay += random.expovariate(REQUESTS_A_SECOND)
        id, rating = f"{prefix}-{number}", round(random.gauss(1500, 300))
        for name, pool in pools.items():
            request = {"id": id, "pool": name} | _player_or_party(id, rating, pool, random)
            yield delay, name.encode(), partial(_stamped, request)


def _player_or_party(id: str, rating: int, pool: PoolSettings, random: Random) -> dict[str, object]:
    if pool.sides:
        return {"location": rating, "side": random.choices(list(pool.sides), _SIDE_SHARES)[0]}
    [size] = random.choices(list(_PARTY_SHARES), list(_PARTY_SHARES.values()))
    if not 1 < size <= (pool.team_size or 1):
        return {"location": rating}
    friends = [round(random.gauss(rating, 60)) for _ in range(size)]
    return {"party": [{"player": f"{id}-{n}", "location": at} for n, at in enumerate(friends)]}


def _stamped(request: dict[str, object], now: float) -> bytes:
    return encode(request | {"timestamp": now})


if __name__ == "__main__":
    settings = load_settings(Path(sys.argv[1]), os.environ)
    asyncio.run(send_paced(Cluster(settings.kafka), traffic(settings.pools, Random())))
