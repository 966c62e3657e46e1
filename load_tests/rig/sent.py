"""What the requests topic holds, as the auditor reads it."""

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import orjson

from load_tests.rig.choices import stated, total_prices
from load_tests.rig.groupings import Groupings
from load_tests.rig.seats import have_seats, is_backfill, least_price, role_prices, shape
from load_tests.rig.spaces import is_in

GATEWAY_QUERY = "gateway"


def query_of(message, record):
    """What tells a question, or its answer, from all others. A gateway's differ in a header."""
    query = message["query"]
    return dict(record.headers())["traceparent"] if query == GATEWAY_QUERY else query


def members(request):
    return request["roster"] if is_backfill(request) else request.get("party") or [request]


def players(request):
    return [member["player"] for member in members(request) if "player" in member]


def waiting_players(request):
    return [] if is_backfill(request) else players(request)


def seekers(request, search):
    """A request that names no player is known by its search alone. A game seeks no match."""
    return waiting_players(request) or ([] if search is None else [("search", str(search))])


def _claims(request):
    """The names under which only one request may wait."""
    if is_backfill(request):
        return [("game", request["game"])]
    return seekers(request, request.get("search"))


class Reference(NamedTuple):
    """A cancel or an enquiry."""

    message: dict
    origin: tuple


class Sent:
    """Keys are a pool with an id, a player or a query."""

    def __init__(self, pools, records, groupings=None):
        self.requests, self.enquiries = {}, {}
        self.to_groups, self.group_enquiries = {}, {}  # by partition and offset, and by query
        self.copies = defaultdict(list)  # the partition, offset and time of each
        self.player_cancels = defaultdict(list)  # likewise
        self.cancels, self.bad, self._claims = Counter(), Counter(), Counter()
        self._pools, self._groupings = pools, groupings or Groupings(pools)
        self._only_pool = next(iter(pools)) if len(pools) == 1 else None
        for record in records:
            origin = record.partition(), record.offset(), record.timestamp()[1]
            try:
                self._add(record, origin)
            except (ValueError, TypeError, KeyError, AttributeError):
                self.bad[origin[:2]] += 1

    def is_cancelled(self, key):
        """By its id, or by a cancel for one of its players that is not earlier than it."""
        return self.cancels[key] or any(
            cancel[1] > copy[1] if cancel[0] == copy[0] else cancel[2] >= copy[2]
            for player in waiting_players(self.requests[key])
            for cancel in self.player_cancels[key[0], player]
            for copy in self.copies[key]
        )

    def was_cancelled_before(self, key, enquiry):
        """By player, in a pool of a group, and ahead of this enquiry on its partition."""
        cancels, asked = self.player_cancels[key[0], enquiry.message["player"]], enquiry.origin
        copies = self.copies[key]
        # Only a player's latest cancel is remembered, and on its own partition the order decides.
        if any(c[0] == r[0] and c[1] < r[1] and c[2] >= r[2] for c in cancels for r in copies):
            return False
        return any(
            all(cancel[1] > r[1] if cancel[0] == r[0] else cancel[2] > r[2] for r in copies)
            for cancel in cancels
            if cancel[0] == asked[0] and cancel[1] < asked[1]
        )

    def has_a_rival(self, key):
        """Another request of the same player or game, so that one may have replaced the other."""
        return any(self._claims[key[0], claim] > 1 for claim in _claims(self.requests[key]))

    def _add(self, record, origin):
        message = orjson.loads(record.value())
        pool, kind = message.get("pool", self._only_pool), message.get("type")
        if kind in ("cancel", "status") and "group" in message and "pool" not in message:
            self._add_for_a_group(Reference(message, origin))
        elif pool not in self._pools:
            raise KeyError(pool)
        elif kind == "status":
            self.enquiries[pool, query_of(message, record)] = Reference(message, origin)
        elif kind == "cancel" and "id" in message:
            self.cancels[pool, str(message["id"])] += 1
        elif kind == "cancel":
            self.player_cancels[pool, message["player"]].append(origin)
        elif _is_well_formed(self._pools[pool], message) and fits(self._pools[pool], message):
            key = pool, str(message["id"])
            self.requests[key] = message
            self.copies[key].append(origin)
            self._claims.update((pool, claim) for claim in _claims(message))
        else:
            raise ValueError("a bad location, timestamp, choice, role or roster")

    def _add_for_a_group(self, reference):
        message, origin = reference
        pools = set().union(*self._groupings.members(message["group"]))
        if not pools or "id" in message or "player" not in message:
            raise ValueError("an unknown group, or not by player")
        if message["type"] == "status":
            self.group_enquiries[message["query"]] = reference
        else:
            for pool in pools:
                self.player_cancels[pool, message["player"]].append(origin)
        self.to_groups[origin[:2]] = reference


def _is_well_formed(pool, request):
    are_placed = all(is_in(pool["space"], member["location"]) for member in members(request))
    return are_placed and math.isfinite(request.get("timestamp", 0))


def fits(pool, request):
    return _has_an_option_of_each(pool, request) and _could_be_seated(pool, request)


def _could_be_seated(pool, request):
    if is_backfill(request):
        roster = request["roster"]
        has_room = 0 < len(roster) < math.prod(shape(pool)) and have_seats(pool, roster)
        return has_room and pool.get("backfill", False)
    if not (roles := pool.get("roles")):
        return True
    own = [role_prices(request, member, roles) for member in members(request)]
    are_known = all(p.keys() <= roles.keys() for p in (role_prices(request, {}, roles), *own))
    return are_known and least_price(own, roles) < math.inf


def _has_an_option_of_each(pool, request):
    for choice, settings in pool.get("choices", {}).items():
        everyones = [stated(request, member, choice) for member in members(request)]
        named = [own for own in everyones if own is not None]
        if len(named) < len(everyones) and not settings.get("optional"):
            return False
        if named and not total_prices(named, settings):
            return False
    return True
