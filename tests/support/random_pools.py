"""Pools drawn from all that the configuration allows, and untidy traffic for them."""

from contextlib import suppress

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.config.pool_settings import POLICY_KEYS
from streaming_matcher.errors import ConfigError

_EXTREMES = (1e-300, 1e-12, 1e-6, 5000, 1e12)
_DAY = 86_400


def _amount(random, usual):
    """Mostly within a hundred times the usual, and now and then as far off as is allowed."""
    if random.random() < 0.15:
        return random.choice(_EXTREMES)
    return random.choice([usual, usual * 10 ** random.uniform(-2, 2)])


def _some(random, share=0.4, **usual):
    return {key: _amount(random, value) for key, value in usual.items() if random.random() < share}


def _space(random, kinds=("line", "line", "geo", "euclidean", "product")):
    kind = random.choice(kinds)
    if kind == "product":
        return {"kind": kind, "parts": {name: _space(random, kinds[:-1]) for name in "ab"}}
    space = {"kind": kind, "seconds_per_unit": _amount(random, 0.1)}
    space |= _some(random, 0.15, max_difference=200, resolution=0.001)
    return space | ({"dimensions": 2} if kind == "euclidean" else {})


def _clearing(random):
    keys = _some(random, 0.85, penalty=30) | _some(random, max_wait=30, earliest_clear=10)
    keys |= _some(random, 0.3, cancel_penalty=30)
    if "max_wait" in keys and random.random() < 0.3:
        keys["earliest_clear"] = keys["max_wait"]
    return keys


def draw_pool(random):
    """Its table, which `check` would pass."""
    while True:
        pool = {"space": _space(random), "seed": random.randrange(1000)} | _clearing(random)
        pool |= {key: random.random() < 0.5 for key in ("acknowledge", "last_chance")}
        pool |= {"request_limits": random.random() < 0.3}
        pool |= {"timers": random.choice(["exponential", "exponential", "deterministic"])}
        pool |= _some(random, 0.2, max_distance=40, rematch_after=300, dedupe_window=600)
        pool |= _some(random, 0.2, timer_scale=0.25, guard=2, start=5, growth=1, clear_after=30)
        pool |= _some(random, 0.3, interval=5, threshold=5, imbalance_weight=1)
        if random.random() < 0.3:
            host = _some(random, 0.7, seconds_per_unit=0.3, max_value=150)
            pool["choices"] = {"host": host, "map": {"optional": True}}
        shape = random.random()
        if shape < 0.25:
            pool["sides"] = {s: _clearing(random) | _some(random, 0.6, wait_weight=1) for s in "xy"}
        elif shape < 0.5:
            pool |= {"teams": random.randint(1, 3), "team_size": random.randint(1, 4)}
            pool |= _some(random, 0.3, party_advantage=30, max_imbalance=100)
        if random.random() < 0.6:  # and otherwise its default, which learns if it has rules
            pool["policy"] = random.choice([*POLICY_KEYS, "guarded", "guarded"])
        with suppress(ConfigError):
            build_pools(validate({"pools": {"p": pool}}))
            return pool


def draw_pool_with_seats(random):
    """Any other pool, made one of teams with roles, short matches or backfill."""
    while True:
        pool = draw_pool(random) | {"teams": random.randint(1, 3), "team_size": 3}
        pool |= {"policy": random.choice(["adaptive", "adaptive", "window"])}
        pool |= _some(random, 0.2, role_start=5, role_growth=1, short_after=20, short_every=5)
        if random.random() < 0.6:
            pool["roles"] = {"tank": 1, "damage": 2}
        if random.random() < 0.6:
            pool |= {"min_players": random.randint(2, 3 * pool["teams"])}
            pool |= {
                "empty_seat_penalty": _amount(random, 10),
                "max_team_gap": random.randint(0, 2),
            }
        if random.random() < 0.6:
            pool = {"max_wait": 300, "backfill": True} | pool
        with suppress(ConfigError):
            if not build_pools(validate({"pools": {"p": pool}}))["p"].format.seats.are_plain:
                return pool


def _location(space, number):
    if space["kind"] == "product":
        return {name: _location(part, number) for name, part in space["parts"].items()}
    places = {
        "line": number,
        "euclidean": [number, number % 7],
        "geo": {"lat": number / 100 % 90, "lon": number % 3},
    }
    return places[space["kind"]]


def draw_traffic(pool, count, random, start=1.8e9):
    """Times and records, in spells: quiet, bursty, drifting, tied, one-sided, and weeks apart."""
    now, number = start, 0
    while number < count:
        rate, centre = 10 ** random.uniform(-3, 3), random.gauss(1500, 300)
        spread, drift = random.choice([0, 1, 300, 300, 1e4]), random.choice([0, 0, 5])
        tick, sides = random.choice([0, 0, 1]), random.choice(["xy", "xy", "x", "xxxy"])
        players = range(random.choice([4, 40, 400]))
        now += random.choice([0, 0, 60, _DAY, 30 * _DAY])
        for _ in range(min(random.choice([1, 10, 100, 200]), count - number)):
            number, centre, now = number + 1, centre + drift, now + random.expovariate(rate)
            now += -now % tick if tick else 0
            places = (_location(pool["space"], random.gauss(centre, spread)) for _ in range(9))
            yield now, _record(pool, number, now, places, random.choice(sides), players, random)


def _choices(number, random):
    hosts = random.sample(["a", "b", "c", f"new{number // 50}"], random.randint(1, 4))
    pings = {host: random.choice([0, 20, 20, random.uniform(0, 200), 1e18]) for host in hosts}
    maps = random.choice([None, None, "x", ["x", "y"], ["y", "z"], number])
    return {"host": random.choice([pings, pings, hosts]), "map": maps}


def _record(pool, number, now, places, side, players, random):
    def member():
        return {"location": next(places), "player": random.choice([None, *players])}

    dice, earlier = random.random(), max(0, number - random.randrange(10))
    if dice < 0.12:
        whom = random.choice([{"id": earlier}, {"player": random.choice(players)}])
        return {"type": random.choice(["cancel", "status"])} | whom
    size = random.randint(1, pool.get("team_size", 1)) if random.random() < 0.3 else 1
    request = member() if size == 1 else {"party": [member() for _ in range(size)]}
    for each in request.get("party", [request]) if "roles" in pool else ():
        second = {"damage": 0, "tank": _amount(random, 15)}
        each["roles"] = random.choice([None, "tank", "damage", "damage", second, second])
    if pool.get("backfill") and random.random() < 0.15:
        roles = random.sample(["tank", "damage", "damage"], size)
        roster = [member() | {"team": random.randrange(pool["teams"]), "role": r} for r in roles]
        request = {"type": "backfill", "game": number // 20, "roster": roster}
    request |= {"id": earlier if dice < 0.16 else number} | (
        {"side": side} if "sides" in pool else {}
    )
    if "choices" in pool:
        for each in (request, *request.get("party", [])[1:2]):
            each["choices"] = _choices(number, random)
    if random.random() < 0.1:
        request["timestamp"] = now + random.choice([-0.5, -100, -_DAY, 100])
    if random.random() < 0.1:
        request["queued_since"] = now + random.choice([-0.5, -100, -_DAY, 100])
    if pool["request_limits"] and "party" in request and random.random() < 0.3:
        random.choice(request["party"])["avoid"] = random.sample(players, len(players) // 4)
    if pool["request_limits"] and random.random() < 0.3:
        request["avoid"] = random.sample(players, len(players) // 4)
        request |= {"max_wait": random.choice([0, 1, 1e9])} if random.random() < 0.3 else {}
    return request
