"""The fault suite's groups, and players who seek in several of their pools at once."""

from load_tests.faults.games import Games
from load_tests.faults.roles import add_roles

STEADY_GROUP = "arena"  # it is never regrouped
# The other group's names. With four partitions or a multiple, each has a partition of its own.
MOVING_GROUP = ("league", "quick", "cup", "ladder")

_RATING = {"kind": "line", "seconds_per_unit": 0.1}
_PING = {"kind": "line", "seconds_per_unit": 0.01}
# `accepted` events tell the auditor who was waiting.
_ANY = {"max_wait": 8, "dedupe_window": 7200, "cancel_penalty": 2, "acknowledge": True}
_DUEL = _ANY | {"space": _RATING, "penalty": 3, "max_distance": 1.5}
_TEAMS = _ANY | {
    "space": {"kind": "product", "parts": {"rating": _RATING, "ping": _PING}},
    "team_size": 2,
    "penalty": 8,
    "rematch_after": 20,
    "rematch_last": 1,
    "backfill": True,
}
_CHESS = _ANY | {
    "space": {"kind": "line", "seconds_per_unit": 0.05},
    "teams": 1,
    "roles": {"white": 1, "black": 1},
    "penalty": 3,
    "rematch_after": 1,
    "rematch_last": 2,
}
_STEADY = {"singles": _DUEL | {"policy": "stilt-walker"}, "squads": _TEAMS, "chess": _CHESS}
_MOVING = {"bullet": _DUEL | {"policy": "adaptive"}, "pairs": _TEAMS, "rapid": _CHESS}
GROUPED_POOLS = {
    name: pool | {"group": group}
    for group, pools in ((STEADY_GROUP, _STEADY), (MOVING_GROUP[0], _MOVING))
    for name, pool in pools.items()
}

_IN_THE_STEADY_GROUP = 0.7  # of the searches
_REGULARS = 8  # so few, and so far from all others, that they keep meeting
_LATEST = 4  # seconds after the rest of its search


class Searches:
    def __init__(self, random):
        self._random = random
        self._count = 0
        self.games = {n: Games(n, p, random) for n, p in GROUPED_POOLS.items() if "backfill" in p}

    def draw(self, now):
        """The requests of one search, and perhaps a backfill, each with the time to send it."""
        random = self._random
        self._count += 1
        pools = _STEADY if random.random() < _IN_THE_STEADY_GROUP else _MOVING
        party, has_names = self._party(), random.random() < 0.97
        search = {"search": f"s{self._count}"} if random.random() < 0.95 else {}
        requests = []
        for name in random.sample(list(pools), random.choice((1, 2, 2, 3, 3))):
            if name in self.games:
                requests += [self._request(name, party)] if has_names else []
            else:  # each member for themselves
                alone = party if has_names else [(None, party[0][1])]
                requests += [self._request(name, [member]) for member in alone]
        timed = []
        for number, request in enumerate(requests):
            due = now + (random.uniform(0, _LATEST) if random.random() < 0.15 else 0)
            own = {"id": f"s{self._count}-{number}", "timestamp": random.choice((now, due))}
            timed.append((due, request | search | own))
        for name in (name for name in pools if name in self.games and random.random() < 0.1):
            backfill, _ = self.games[name].ask(f"s{self._count}-game", now)
            timed += [(now, backfill)] if backfill else []
        return timed

    def _party(self):
        """Names with ratings. Regulars come back with a new search, often while they still wait."""
        random = self._random
        size = random.choice((1, 1, 1, 2))
        if random.random() < 0.3:
            first = random.randrange(_REGULARS)
            return [(f"u{first + n}", 2200 + first + n) for n in range(size)]
        rating = random.uniform(1200, 1800)
        return [(f"n{self._count}-{n}", round(rating + n, 2)) for n in range(size)]

    def _request(self, name, party):
        pool, members = GROUPED_POOLS[name], []
        for player, rating in party:
            place = {"rating": rating, "ping": self._random.randrange(20, 90)}
            named = {"player": player} if player else {}
            members.append(named | {"location": place if "parts" in pool["space"] else rating})
        request = {"pool": name} | (members[0] if len(members) == 1 else {"party": members})
        if "roles" in pool:
            add_roles(request, pool["roles"], self._random)
        return request
