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
_BACKFILL_SHARE = 0.1
_SECOND_ROLE_PRICE = 3.0
_HOSTS = {"lon": 0.0, "ams": 10.0, "fra": 20.0, "waw": 45.0, "nyc": -75.0}  # on a line, in ms
_NAMES = ("dunes", "docks", "forest", "mine")


def traffic(pools: Mapping[str, PoolSettings], random: Random) -> Iterator[Outgoing]:
    """Each player goes to every pool, so that the pools' policies can be compared."""
    prefix, delay = secrets.token_hex(4), 0.0
    for number in itertools.count():
        delay += random.expovariate(REQUESTS_A_SECOND)
        id, rating = f"{prefix}-{number}", round(random.gauss(1500, 300))
        for name, pool in pools.items():
            is_a_game = pool.backfill and random.random() < _BACKFILL_SHARE
            draw = _backfill if is_a_game else _player_or_party
            request = {"id": id, "pool": name} | draw(id, rating, pool, random)
            if pool.choices:
                request["choices"] = _choices(pool, random)
            yield delay, name.encode(), partial(_stamped, request)


def _player_or_party(id: str, rating: int, pool: PoolSettings, random: Random) -> dict[str, object]:
    if pool.sides:
        return {"location": rating, "side": random.choices(list(pool.sides), _SIDE_SHARES)[0]}
    [size] = random.choices(list(_PARTY_SHARES), list(_PARTY_SHARES.values()))
    if not 1 < size <= pool.seats().team_size:
        return {"location": rating} | ({"roles": _roles(pool.roles, random)} if pool.roles else {})
    friends = [round(random.gauss(rating, 60)) for _ in range(size)]
    return {"party": [{"player": f"{id}-{n}", "location": at} for n, at in enumerate(friends)]}


def _roles(seats: Mapping[str, int], random: Random) -> dict[str, float]:
    first, second = random.choices(list(seats), list(seats.values()), k=2)
    return {second: _SECOND_ROLE_PRICE, first: 0.0}


def _backfill(id: str, rating: int, pool: PoolSettings, random: Random) -> dict[str, object]:
    """Of a game that has lost one player, and asks only once."""
    seats = pool.seats()
    roles = [{"role": role} for role, count in seats.roles.items() for _ in range(count)]
    roster = [
        {"location": round(random.gauss(rating, 60)), "team": team} | role
        for team in range(seats.teams)
        for role in roles or [{}] * seats.team_size
    ]
    del roster[random.randrange(len(roster))]
    return {"type": "backfill", "game": id, "roster": roster}


def _choices(pool: PoolSettings, random: Random) -> dict[str, object]:
    """Pings for a choice that has a `max_value`, and a list of names for any other."""
    place = random.gauss(5, 30)
    pings = {host: round(8 + abs(place - at)) for host, at in _HOSTS.items()}
    return {
        name: random.sample(_NAMES, random.randint(1, 3)) if choice.max_value is None else pings
        for name, choice in (pool.choices or {}).items()
    }


def _stamped(request: dict[str, object], now: float) -> bytes:
    return encode(request | {"timestamp": now})


if __name__ == "__main__":
    settings = load_settings(Path(sys.argv[1]), os.environ)
    asyncio.run(send_paced(Cluster(settings.kafka), traffic(settings.pools, Random())))
