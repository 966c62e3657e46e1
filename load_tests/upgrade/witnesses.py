"""Requests that are made to wait across given steps, and are then held to what they were promised.

The busy pools end every wait within seconds. So each has a quiet twin, in which a witness waits
far from everyone else until it is sent its partners.
"""

import math
import time
from collections import Counter, defaultdict
from typing import NamedTuple

from load_tests.faults.traffic import draw_member
from load_tests.rig.rounding import is_near
from load_tests.rig.seats import shape
from load_tests.rig.waiting import wait_for
from load_tests.upgrade.crowd import EARLY_POOLS

_HOUR = dict.fromkeys(("penalty", "max_wait", "earliest_clear"), 3600)
_APART = 1000  # in players' numbers, which is far beyond `max_distance`


def _quiet(pool):
    sides = {name: side | _HOUR for name, side in pool.get("sides", {}).items()}
    return pool | _HOUR | {"max_distance": 1.5} | ({"sides": sides} if sides else {})


# A file has too few places to keep the witnesses apart. The product with a matrix stands in.
QUIET_POOLS = {
    f"quiet {name}": _quiet(pool)
    for name, pool in EARLY_POOLS.items()
    if "file" not in pool["space"]
}


class Witness(NamedTuple):
    request: dict
    partners: list  # the requests that complete its match
    foe: dict | None  # a request that it avoids, and that comes before the partners
    until: int  # the step after which they come


class Witnesses:
    def __init__(self, deployment, random):
        self._deployment, self._random = deployment, random
        self._waiting, self._matched = [], []
        self._places = 0
        self._resends = Counter()  # by id

    def enter(self, until):
        """One in each quiet pool. Returns once the service has stored them."""
        self._places += 1
        new = [self._witness(name, until) for name in QUIET_POOLS]
        self._send(each.request for each in new)
        self._waiting += new
        self._expect_waiting(new)

    def resend_all(self):
        """Returns how many of them wait, and how many have had their match. All are duplicates."""
        requests = [each.request for each in self._waiting + self._matched]
        self._resends.update(request["id"] for request in requests)
        self._send(requests)

        def are_all_duplicates():
            events = (e for e in self._deployment.events() if e.get("reason") == "duplicate")
            return self._resends <= Counter(event["request_id"] for event in events)

        wait_for(are_all_duplicates, "each resend to be ignored as a duplicate")
        self._expect_waiting(self._waiting)
        return len(self._waiting), len(self._matched)

    def match(self, step):
        """Sends partners to those whose time has come. Returns their waits."""
        due = [each for each in self._waiting if each.until == step]
        self._waiting = [each for each in self._waiting if each.until != step]
        self._matched += due
        foes, sent_at = [each.foe for each in due if each.foe], time.time()
        self._send([*foes, *(partner for each in due for partner in each.partners)])
        outcomes = self._outcomes({each.request["id"] for each in due})
        self._send({"type": "cancel", "pool": foe["pool"], "id": foe["id"]} for foe in foes)
        return [_checked_wait(each, outcomes[each.request["id"]], sent_at) for each in due]

    def _witness(self, name, until):
        """In a pool of teams it is a party of two."""
        pool, id = QUIET_POOLS[name], f"{name} {self._places}"
        location = draw_member(_APART * self._places, pool["space"], self._random)["location"]
        own_side, other_side = [{"side": side} for side in pool.get("sides", ())] or [{}, {}]
        avoid = {"avoid": [f"{id} foe"]} if pool.get("request_limits") else {}

        def member(role):
            return {"player": f"{id} {role}", "location": location}

        def other(role):
            return {"id": f"{id} {role}", "pool": name} | member(role) | other_side

        request = {"id": id, "pool": name, "timestamp": time.time(), "data": {"until": until}}
        if "team_size" in pool:
            request["party"], missing = [member(0), member(1)], math.prod(shape(pool)) - 2
        else:
            request, missing = request | member(0), 1
        partners = [other(f"partner {n}") | avoid for n in range(missing)]
        return Witness(request | own_side | avoid, partners, other("foe") if avoid else None, until)

    def _send(self, records):
        """Under their pool's key, so they stay in order."""
        by_pool = defaultdict(list)
        for record in records:
            by_pool[record["pool"]].append(record)
        for pool, own in by_pool.items():
            self._deployment.send(*own, key=pool)

    def _expect_waiting(self, witnesses):
        asked = f"at {time.time()}"
        questions = {
            f"{request['id']} {asked}": {"pool": request["pool"], "id": request["id"]}
            for request, *_ in witnesses
        }
        self._send(about | {"type": "status", "query": query} for query, about in questions.items())
        answers = self._events_under(questions.keys(), lambda event: [event.get("query")])
        for answer in answers.values():
            assert answer["state"] == "waiting", f"a witness no longer waits: {answer}"

    def _outcomes(self, ids):
        return self._events_under(ids, lambda e: [each["id"] for each in e.get("requests", ())])

    def _events_under(self, names, names_of):
        """Waits until there is an event for each of the names."""
        found = {}

        def are_all_there():
            events = self._deployment.events()
            found.update((name, e) for e in events for name in names_of(e) if name in names)
            return len(found) == len(names)

        try:
            wait_for(are_all_there, "an event")
        except TimeoutError as error:
            raise TimeoutError(f"{error} about {sorted(names - found.keys())}") from None
        return found


def _checked_wait(witness, event, partners_sent_at):
    request, served = witness.request, {each["id"]: each for each in event["requests"]}
    wanted = {each["id"] for each in (request, *witness.partners)}
    assert event["type"] == "match" and served.keys() == wanted, f"not its match: {event}"
    wait, since = served[request["id"]]["wait"], request["timestamp"]
    is_whole = is_near(wait, event["time"] - since) and wait >= partners_sent_at - since - 0.05
    assert is_whole, f"the wait of {request} was not kept: {event}"
    return wait
