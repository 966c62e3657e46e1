"""Untidy clients of every kind of pool: any key, resends, cancels, enquiries and rubbish."""

import itertools
import threading
import time
from collections import deque
from contextlib import closing
from functools import partial
from heapq import heappop, heappush
from pathlib import Path

import orjson

from load_tests.faults.choices import CHOICES, add_choices
from load_tests.faults.games import Games
from load_tests.faults.probes import Probes
from load_tests.faults.roles import add_roles
from load_tests.faults.searches import GROUPED_POOLS, Searches
from load_tests.rig.sent import fits, players

_RATING = {"kind": "line", "seconds_per_unit": 0.1}
_RATING_AND_PING = {
    "kind": "product",
    "parts": {
        "rating": _RATING | {"max_difference": 12},
        "ping": {"kind": "line", "seconds_per_unit": 0.01, "max_difference": 40},
    },
}
_REGIONS = {"file": str(Path(__file__).with_name("regions.csv")), "seconds_per_unit": 0.05}
_REGION_NAMES = ("lon", "ams", "par", "fra", "waw", "mad", "nyc")
_MATRIX, _GRAPH = _REGIONS | {"kind": "matrix"}, _REGIONS | {"kind": "graph"}
_RATING_AND_REGION = {"kind": "product", "parts": {"rating": _RATING, "region": _MATRIX}}
_PLANE = {"kind": "euclidean", "dimensions": 2, "seconds_per_unit": 0.1}
# The window is longer than any run, as the auditor needs.
_ANY = {"space": _RATING, "penalty": 1, "max_wait": 5, "dedupe_window": 7200}
_PLAIN = _ANY | {"max_distance": 1.5}
# Opponents stay apart for longer than a takeover takes.
_RULED = _ANY | {"request_limits": True, "rematch_after": 20, "acknowledge": True}
_FAIR = {"cancel_penalty": 5, "party_advantage": 4, "max_imbalance": 12}
_ROLES = {"team_size": 3, "roles": {"healer": 1, "damage": 2}}
_SHORT = {"min_players": 3, "empty_seat_penalty": 1.5, "earliest_clear": 1}
_DROP_IN = _RULED | {"backfill": True, "penalty": 8, "max_distance": 8, "drain": False}
_WIDENING = {"policy": "window", "growth": 5, "penalty": 4}
POOLS = {
    "guarded": _PLAIN | {"policy": "guarded", "drain": False},
    "stilt-walker": _PLAIN | {"policy": "stilt-walker", "acknowledge": True},
    "adaptive": _PLAIN | {"policy": "adaptive", "cancel_penalty": 2},
    "patient": _PLAIN | {"policy": "guarded", "earliest_clear": 3},
    "rules": _RULED | {"space": _RATING_AND_PING, "drain": False},
    "rides": _RULED
    | {
        "space": {"kind": "geo", "seconds_per_unit": 1, "max_difference": 1.5},
        "sides": {
            "rider": {"earliest_clear": 2, "cancel_penalty": 3},
            "driver": {"wait_weight": 0.3, "penalty": 0.5, "max_wait": 8},
        },
    },
    "5v5": _ANY | _FAIR | {"team_size": 5, "penalty": 8, "imbalance_weight": 0.5, "drain": False},
    "2v2": _RULED | _FAIR | {"team_size": 2, "penalty": 4, "max_distance": 6, "earliest_clear": 1},
    "duel": _RULED | {"choices": CHOICES, "penalty": 3, "drain": False},
    "lessons": _ANY
    | {"choices": CHOICES, "penalty": 3, "sides": {"pupil": {}, "coach": {"wait_weight": 0.5}}},
    "3v3": _ANY | _FAIR | {"choices": CHOICES, "team_size": 3, "penalty": 8},
    "roles": _ANY | _FAIR | _ROLES | {"choices": CHOICES, "penalty": 12},
    "short": _ANY | _SHORT | {"team_size": 3, "penalty": 4, "max_distance": 6},
    "drop-in": _DROP_IN | _FAIR | {"team_size": 2},
    "seats": _DROP_IN | _ROLES | _SHORT | {"choices": CHOICES, "party_advantage": 4},
    "immediate": _PLAIN | {"policy": "immediate"},
    "greedy": _PLAIN | {"policy": "greedy", "space": _PLANE},
    "window": _PLAIN | {"policy": "window", "space": _MATRIX},
    "batch": _PLAIN | {"policy": "batch", "interval": 0.5, "threshold": 1},
    "roads": _PLAIN | {"policy": "stilt-walker", "space": _GRAPH},
    "regions": _PLAIN | {"policy": "guarded", "space": _RATING_AND_REGION, "penalty": 3},
    "2v2v2": _ANY | _WIDENING | {"teams": 3, "team_size": 2},
    "staged": _ANY | _WIDENING | _ROLES | _SHORT | {"backfill": True},
}
ALL_POOLS = POOLS | GROUPED_POOLS
SEARCHING = 0.25  # the usual share of the clients that seek in a group
_PLAYERS = 600  # few enough that they come back while they still wait, and meet again
_RUBBISH = (
    *(None, b"", b"\xff\xfe", b"[]"),
    b'{"id": "x", "pool": "nowhere", "location": 1}',
    b'{"id": "x", "pool": "guarded", "location": "high"}',
    b'{"id": "x", "pool": "guarded", "location": 1, "timestamp": "yesterday"}',
    b'{"type": "cancel", "group": "nowhere", "player": "u1"}',
    b'{"type": "cancel", "group": "arena", "id": "x"}',
)
_MOST_SECONDS = 3600
_THROUGH_GATEWAYS = 0.25  # of the requests, while the callers keep up
_ASKING = 0.3  # how often, for each request of a pool with backfill, one of its games gets a turn


class Clients:
    """The players and the games of some pools."""

    def __init__(self, names, random):
        self._count = 0
        self.games = {n: Games(n, POOLS[n], random) for n in names if POOLS[n].get("backfill")}
        self._names, self._random = list(names), random

    def draw(self, now):
        """A request. Or a backfill, and perhaps the request of a player who has left its game."""
        random, name = self._random, self._random.choice(self._names)
        self._count += 1
        if name in self.games and random.random() < _ASKING:
            backfill, leaver = self.games[name].ask(f"b{self._count}", now)
            if leaver is not None:
                again = draw_request(self._count, name, random, now, int(leaver[1:]))
                return random.sample([backfill, again], 2)
            if backfill is not None:
                return [backfill]
        return [draw_request(self._count, name, random, now)]


class Crowd:
    """The clients of all the suite's pools. `searching` is the share that seeks in a group."""

    def __init__(self, random, searching):
        self._random, self._searching = random, searching
        self._clients, self._searches = Clients(POOLS, random), Searches(random)
        self.pools = ALL_POOLS
        self.games = self._clients.games | self._searches.games

    def draw(self, now):
        """Requests, each with the time to send it."""
        if self._random.random() < self._searching:
            return self._searches.draw(now)
        return [(now, request) for request in self._clients.draw(now)]


class Traffic(threading.Thread):
    """Sends what the crowd draws, `rate` a second. With `callers`, some go through gateways."""

    def __init__(self, deployment, crowd, random, rate, callers=None):
        super().__init__(daemon=True)
        self._crowd, self._callers = crowd, callers
        self.requests = 0  # that the auditor will count
        self._to_send, self._order = [], itertools.count()  # a heap
        self._deployment = deployment
        self._events = deployment.topics.consumer(deployment.events_topic)
        self.rate = rate
        self._topic = deployment.requests_topic
        self._random = random
        self._producers = [  # librdkafka's hash of a key, and Java's
            deployment.topics.producer(partitioner=name, queue_buffering_max_messages=2_000_000)
            for name in ("consistent_random", "murmur2_random")
        ]
        self.probes = Probes(crowd.pools, partial(self._producers[0].produce, self._topic))
        self._recent = deque(maxlen=200)
        self._stopping = threading.Event()

    def run(self):
        with closing(self._events):
            self._run()

    def _run(self):
        started = last = time.monotonic()
        owed = 0.0
        while not self._stopping.wait(0.02) and last < started + _MOST_SECONDS:
            now = time.monotonic()
            owed, last = owed + (now - last) * self.rate, now
            self._read_events()
            self.probes.ask_if_due()
            while owed >= 1:
                for due, request in self._crowd.draw(time.time()):
                    owed -= 1
                    heappush(self._to_send, (due, next(self._order), request))
            while self._to_send and self._to_send[0][0] <= time.time():
                self._act(heappop(self._to_send)[2])
            for producer in self._producers:
                producer.poll(0)

    def finish(self):
        self._stopping.set()
        self.join()
        for producer in self._producers:
            assert producer.flush(120) == 0

    def _read_events(self):
        for record in self._events.consume(2000, 0):
            if record.error():
                continue
            event = orjson.loads(record.value())
            self.probes.note_answer(event.get("query"))
            if games := self._crowd.games.get(event.get("pool")):
                games.read(event)

    def _act(self, request):
        random, callers = self._random, self._callers
        self.requests += fits(self._crowd.pools[request["pool"]], request)
        if callers and random.random() < _THROUGH_GATEWAYS and callers.has_room():
            callers.take(request)  # and never resent from here, which would hide a loss
            return
        self._recent.append(request)
        self._send(orjson.dumps(request), request)
        earlier, dice = random.choice(self._recent), random.random()
        whom = random.choice([{"id": earlier["id"]}, {"player": _a_player(earlier)}])
        about = whom | {"pool": earlier["pool"]}
        if dice < 0.02:
            self._send(orjson.dumps(earlier), earlier)
        elif dice < 0.08:
            self._send(orjson.dumps(about | {"type": "cancel"}), earlier)
        elif dice < 0.11:
            self._send(orjson.dumps(about | {"type": "status", "query": request["id"]}), earlier)
        elif dice < 0.115:
            self._send(random.choice(_RUBBISH), earlier)
        elif dice < 0.16 and (group := self._deployment.pools[earlier["pool"]].get("group")):
            self._address_a_group(group, _a_player(earlier), request["id"])

    def _address_a_group(self, group, player, query):
        """An enquiry behind a cancel, on its partition, shows the auditor whether that worked."""
        random, about = self._random, {"group": group, "player": player}
        cancel, enquiry = about | {"type": "cancel"}, about | {"type": "status", "query": query}
        producer, key = random.choice(self._producers), random.choice((group, player))
        for record in random.choice(([cancel], [enquiry], [cancel, enquiry])):
            producer.produce(self._topic, orjson.dumps(record), key)

    def _send(self, value, request):
        key = self._random.choice((None, _a_player(request), request["pool"], request["pool"]))
        self._random.choice(self._producers).produce(self._topic, value, key)


def draw_request(count, name, random, now, player=None):
    """Players with near numbers are near each other, so the rules often bind."""
    pool, number = POOLS[name], random.randrange(_PLAYERS) if player is None else player
    request = {"id": f"r{count}", "pool": name, "timestamp": now, "data": {"n": count}}
    size = min(pool.get("team_size", 1), random.choice((1, 1, 1, 1, 2, 2, 3, 5)))
    party = [draw_member(number + n, pool["space"], random) for n in range(size)]
    request |= party[0] if size == 1 else {"party": party}
    if random.random() < 0.1:
        request["queued_since"] = now + random.choice((-600, -3, 5))
    if "sides" in pool:
        request["side"] = random.choice(list(pool["sides"]))
    if pool.get("request_limits"):
        closeness = {"line": 20, "geo": 0.3, "product": {"ping": 15}}[pool["space"]["kind"]]
        limits = {
            "avoid": _neighbours(number, random),
            "max_difference": closeness,
            "max_wait": round(random.uniform(0.5, 7), 1),
        }
        request |= {field: limit for field, limit in limits.items() if random.random() < 0.3}
        if size > 1 and random.random() < 0.3:
            random.choice(party)["avoid"] = _neighbours(number, random)
    if "choices" in pool:
        add_choices(request, random)
    if "roles" in pool:
        add_roles(request, pool["roles"], random)
    return request


def _neighbours(number, random):
    return [f"u{number + random.randint(-8, 8)}" for _ in range(6)]


def draw_member(number, space, random):
    rating = round(1200 + number + random.uniform(-2, 2), 2)
    if space["kind"] == "geo":
        location = {"lat": 52 + number / 5000, "lon": round(random.uniform(13, 13.01), 5)}
    elif space["kind"] == "euclidean":
        location = [rating, random.randrange(10)]
    elif "file" in space:
        location = random.choice(_REGION_NAMES)
    elif "region" in space.get("parts", ()):
        location = {"rating": rating, "region": random.choice(_REGION_NAMES)}
    elif space["kind"] == "product":
        location = {"rating": rating, "ping": random.randrange(20, 90)}
    else:
        location = rating
    return {"player": f"u{number}", "location": location}


def _a_player(request):
    """Of a roster too: what is said of that player must not reach the backfill."""
    return (players(request) or ["nobody"])[-1]
