"""Made-up chess players. Run as a module, it feeds the pools of a configuration for ever."""

import asyncio
import itertools
import os
import secrets
import sys
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path
from random import Random

from streaming_matcher.config.loading import load_settings
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.clients import Outgoing, send_paced

PLAYERS_A_SECOND = 12.0


def traffic(pools: Collection[str], random: Random) -> Iterator[Outgoing]:
    """Each player goes to every pool, so that the pools' policies can be compared."""
    prefix, delay = secrets.token_hex(4), 0.0
    for number in itertools.count():
        delay += random.expovariate(PLAYERS_A_SECOND)
        player = {"id": f"{prefix}-{number}", "location": round(random.gauss(1500, 300))}
        for pool in pools:
            yield delay, pool.encode(), partial(_stamped, player | {"pool": pool})


def _stamped(request: dict[str, object], now: float) -> bytes:
    return encode(request | {"timestamp": now})


if __name__ == "__main__":
    settings = load_settings(Path(sys.argv[1]), os.environ)
    asyncio.run(send_paced(Cluster(settings.kafka), traffic(settings.pools, Random())))
