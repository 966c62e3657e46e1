"""Random pools with seats, games that ask for players, and an independent audit of both."""

import math
from collections import Counter
from itertools import combinations, permutations, product
from random import Random

import pytest

from tests.support.queues import Queue, members, prices_of

ROLES = [
    {"tank": 1, "damage": 2},
    {"a": 1, "b": 1},
    {"tank": 1, "healer": 1, "damage": 2},
    {"hunter": 1, "prey": 4},
]


def shape_of(pool):
    """The number of teams, and each role's seats. With no roles, all are of the role None."""
    return pool.get("teams", 2), pool.get("roles") or {None: pool["team_size"]}


def random_keys(random, most=10):
    keys = {"penalty": random.choice([30, 120]), "policy": random.choice(["adaptive", "window"])}
    roles = random.choice([*ROLES, None, None])
    keys |= {"roles": roles} if roles else {"team_size": random.randint(2, 4)}
    size = sum((roles or {}).values()) or keys["team_size"]
    keys["teams"] = random.choice([n for n in (1, 2, 2, 3) if n * size <= most])
    if random.random() < 0.5:
        keys["min_players"] = random.randint(2, keys["teams"] * size)
        keys["empty_seat_penalty"] = random.choice([0, 5, 40])
        keys["max_team_gap"] = random.choice([0, 1, 1, 2])
    if random.random() < 0.5 or not (roles or "min_players" in keys):
        keys |= {"backfill": True, "max_wait": random.choice([40, 200])}
    extras = {
        "earliest_clear": 10,
        "request_limits": True,
        "rematch_after": 100,
        "max_distance": 25,
        "acknowledge": True,
        "cancel_penalty": 60,
        "choices": {"host": {"seconds_per_unit": 0.3}},
    }
    if keys["teams"] > 1:
        extras |= {"max_imbalance": 60, "party_advantage": 20}
    return keys | {key: value for key, value in extras.items() if random.random() < 0.25}


def random_roles(random, pool):
    names = list(pool.get("roles", ()))
    if not names or random.random() < 0.15:
        return {}
    some = random.sample(names, random.randint(1, 2))
    return {"roles": random.choice([some[0], some, dict(zip(some, (0, 15), strict=False))])}


def random_request(random, pool, names):
    """Of a solo player or a party, from the `names` of those who are free."""
    size = min(random.choice([1, 1, 1, 2, 2, 3]), sum(shape_of(pool)[1].values()))
    rating = random.choice([1500, round(random.gauss(1500, 100))])
    while True:
        party = [
            {"player": name, "location": rating + 10 * at, **random_roles(random, pool)}
            for at, name in enumerate(names[:size])
        ]
        if cheapest_roles(party, shape_of(pool)[1]) < math.inf:
            break
    request = {"party": party} if len(party) > 1 else party[0]
    if "choices" in pool:
        hosts = random.sample("xyz", random.randint(2, 3))
        request["choices"] = {"host": {host: random.randint(10, 60) for host in hosts}}
    if pool.get("request_limits") and random.random() < 0.3:
        request["avoid"] = [f"p{random.randrange(20)}"]
    return request


class World:
    """Regulars who queue, play, leave and queue again. Their games ask for the seats back."""

    def __init__(self, seed):
        self.random = Random(seed)
        self.queue = Queue(**random_keys(self.random))
        self.free = [f"p{number}" for number in range(self.random.choice([20, 200]))]
        self.games, self._read = {}, 0

    def run(self, steps):
        random, queue = self.random, self.queue
        rate = random.choice([0.05, 0.5, 5])
        for _ in range(steps):
            queue.wait(queue.now + random.choice([0, 1, 1]) * random.expovariate(rate))
            self._read_events()
            luck = random.random()
            if luck < 0.15 and self.games:
                self._lose_a_player(random.choice(list(self.games)))
            elif luck < 0.25 and queue.sent:
                queue.send(
                    type=random.choice(["cancel", "status"]),
                    id=random.choice(list(queue.sent)[-9:]),
                )
            elif self.free:
                random.shuffle(self.free)
                request = random_request(random, queue.pool, self.free)
                del self.free[: len(members(request))]
                queue.send(id=f"r{len(queue.sent)}", **request)
            if self.games and (len(self.free) < 5 or len(self.games) > 5):
                self.free += [
                    each["player"] for each in self.games.pop(next(iter(self.games)))["roster"]
                ]
        queue.flush()

    def _lose_a_player(self, name):
        game = self.games[name]
        if len(game["roster"]) > 1:
            self.free.append(
                game["roster"].pop(self.random.randrange(len(game["roster"])))["player"]
            )
            self.queue.backfill(None, name, **game | {"roster": list(game["roster"])})

    def _read_events(self):
        events, self._read = self.queue.events[self._read :], len(self.queue.events)
        for event in events:
            players = [each for each in seated(event) if "player" in each]
            name = event.get("game", f"g{event['id']}")
            if event["type"] == "match" and self.queue.pool.get("backfill") and "game" not in event:
                self.games[name] = {"roster": []} | {
                    k: event[k] for k in event.keys() & {"choices"}
                }
            if event["type"] == "match" and name in self.games:
                fields = ("player", "location", "team", "role")
                self.games[name]["roster"] += [{k: p[k] for k in fields if k in p} for p in players]
                if "game" in event:
                    self.games[name]["after"] = backfill_in(event)["id"]
            else:
                self.free += [each["player"] for each in players]


def backfill_in(event):
    return next((served for served in event["requests"] if "roster" in served), None)


def seated(event):
    """Its players, but for those on a roster, each with their team and their request's id."""
    return [
        member | {"team": served.get("team"), "of": served["id"]}
        for served in event.get("requests", ())
        if "roster" not in served
        for member in members(served)
    ]


def role_prices(player, names):
    sent = player.get("roles", list(names))
    return (
        sent
        if isinstance(sent, dict)
        else dict.fromkeys([sent] if isinstance(sent, str) else sent, 0)
    )


def cheapest_roles(players, room):
    seats = [role for role, count in room.items() for _ in range(count)]
    prices = [role_prices(player, room) for player in players]
    return min(
        (
            sum(own.get(role, math.inf) for own, role in zip(prices, order, strict=True))
            for order in set(permutations(seats, len(players)))
        ),
        default=math.inf,
    )


def players_of(request, team):
    """As they were sent, with what the request says for all of them."""
    shared = {key: request[key] for key in ("roles", "avoid") if key in request}
    size = len(members(request))
    return [
        shared | each | {"team": team, "size": size, "of": id(request)} for each in members(request)
    ]


def judge(pool, newcomers, roster=(), opponents=()):
    """The spread, imbalance and least role cost of some teams, or None if they are unlawful."""
    teams, roles = shape_of(pool)
    everyone, size = [*newcomers, *roster], sum(roles.values())
    sizes = [sum(each["team"] == team for each in everyone) for team in range(teams)]
    before = [sum(each["team"] == team for each in roster) for team in range(teams)]
    gap = max(
        pool.get("max_team_gap", 1 if "min_players" in pool else size), max(before) - min(before)
    )
    least = len(roster) + 1 if roster else pool.get("min_players", teams * size)
    if max(sizes) > size or max(sizes) - min(sizes) > gap or len(everyone) < least:
        return None
    pairs = [*combinations(newcomers, 2), *product(newcomers, roster)]
    if not all(_may_meet(pool, a, b, opponents) for a, b in pairs if a.get("of") != b.get("of")):
        return None
    mean, advantage = (
        sum(p["location"] for p in everyone) / len(everyone),
        pool.get("party_advantage", 0),
    )
    totals = [(size - count) * mean for count in sizes]
    for each in everyone:
        totals[each["team"]] += each["location"] + advantage * (each.get("size", 1) - 1)
    role_cost = 0
    for team in range(teams):
        room = Counter(roles) - Counter(each.get("role") for each in roster if each["team"] == team)
        role_cost += cheapest_roles([each for each in newcomers if each["team"] == team], room)
    if (
        role_cost == math.inf
        or max(totals) - min(totals) > size * pool.get("max_imbalance", math.inf) + 1e-6
    ):
        return None
    spread = sum(abs(a["location"] - b["location"]) for a, b in pairs) / (len(everyone) - 1)
    return 0.1 * spread, 0.1 * (max(totals) - min(totals)), role_cost


def _may_meet(pool, a, b, opponents):
    names = a.get("player"), b.get("player")
    return not (
        names[0] == names[1] is not None
        or names[0] in b.get("avoid", ())
        or names[1] in a.get("avoid", ())
        or 0.1 * abs(a["location"] - b["location"]) > pool.get("max_distance", math.inf)
        or (a["team"] != b["team"] and frozenset(names) in opponents)
    )


def price_of_hosts(pool, requests):
    if "choices" not in pool:
        return 0
    choice = pool["choices"]["host"]
    players = [own for each in requests for own in prices_of(each, "host", choice)]
    shared = set(players[0]).intersection(*players)
    return min((sum(own[host] for own in players) for host in shared), default=math.inf)


def audit_seats(queue):
    """For a pool on ratings, in which everyone has had an outcome."""
    pool, outcomes = queue.pool, [event for event in queue.events if "requests" in event]
    refused = [event["request_id"] for event in queue.of_type("rejected")]
    ended = [served["id"] for event in outcomes for served in event["requests"]]
    assert Counter(ended + refused) == Counter(list(queue.sent))
    teams, roles = shape_of(pool)
    met, last_matched = {}, {}
    for event in outcomes:
        cost = event.get("penalty", 0)
        for served in event["requests"]:
            count = len(members(served))
            if "roster" in served:
                count = teams * sum(roles.values()) - len(served["roster"])
            elif event.get("reason") == "cancel":
                cost += count * pool.get("cancel_penalty", 0)
            assert event.get("penalty", count * pool["penalty"]) == count * pool["penalty"]
            assert served["wait"] <= pool.get("max_wait", math.inf) + 1e-9
            cost += count * served["wait"]
        if event["type"] == "match":
            cost += _audit_match(queue, event, met, last_matched)
        assert event["cost"] == pytest.approx(cost)


def _audit_match(queue, event, met, last_matched):
    """Returns its cost without the waits."""
    pool, game = queue.pool, backfill_in(event)
    teams, roles = shape_of(pool)
    roster = [] if game is None else [{"team": 0} | each for each in game["roster"]]
    sent = [queue.sent[served["id"]] for served in event["requests"]]
    newcomers = [
        player
        for served, request in zip(event["requests"], sent, strict=True)
        if served is not game
        for player in players_of(request, served["team"])
    ]
    opponents = {
        two for two, time in met.items() if event["time"] < time + pool.get("rematch_after", 0)
    }
    spread, imbalance, role_cost = judge(pool, newcomers, roster, opponents)
    assert (event["spread"], event["imbalance"]) == pytest.approx((spread, imbalance), abs=1e-6)
    assert event["distance"] == pytest.approx(spread + imbalance, abs=1e-6)
    assert event.get("role_cost", 0) == pytest.approx(role_cost)
    given = [each.get("role") for each in seated(event)]
    paid = [role_prices(own, roles)[role] for own, role in zip(newcomers, given, strict=True)]
    assert sum(paid) == pytest.approx(role_cost)
    taken = Counter((each["team"], each.get("role")) for each in [*seated(event), *roster])
    assert all(count <= roles[role] for (_, role), count in taken.items())
    assert event.get("choice_cost", 0) == pytest.approx(price_of_hosts(pool, sent))

    empty = teams * sum(roles.values()) - len(newcomers) - len(roster)
    if game is not None:
        assert (event["game"], event["open_seats"]) == (game["game"], empty)
        after, time = last_matched.get(game["game"], (None, -math.inf))
        assert (
            queue.sent[game["id"]].get("after") == after
            or event["time"] - game["wait"] >= time + 600
        )
        last_matched[game["game"]], empty = (game["id"], event["time"]), 0
    assert event.get("empty_seats", 0) == empty
    assert not empty or event["requests"][0]["wait"] >= pool.get("earliest_clear", 0) - 1e-9
    for a, b in combinations([*newcomers, *roster], 2):
        if a["team"] != b["team"] and "player" in a and "player" in b:
            met[frozenset((a["player"], b["player"]))] = event["time"]
    return (
        event["distance"]
        + role_cost
        + event.get("choice_cost", 0)
        + empty * pool.get("empty_seat_penalty", 0)
    )
