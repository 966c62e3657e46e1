"""Checks who sits where in one pool's matches, and whom its games are sent."""

import math
from collections import defaultdict

from load_tests.rig.rounding import ROUNDING, is_near
from load_tests.rig.seats import have_seats, is_backfill, least_price, role_prices, shape
from load_tests.rig.sent import players


class Seating:
    """A request here is as in `Rulebook`. A pool's events must come in their order."""

    def __init__(self, pool, report):
        self._pool = pool
        self._expect, self._seen = report.expect, report.seats
        self._teams, self._team_size = shape(pool)
        self._last_filled = {}  # the id of each game's backfill
        self._have_played = defaultdict(set)  # by game, or by the id of a new match

    def is_stale(self, backfill):
        after = backfill.get("after")
        return self._last_filled.get(backfill["game"], after) != after

    def check_match(self, event, requests):
        """Returns what its roles and its empty seats cost."""
        expect, pool = self._expect, self._pool
        games = [request for request in requests if is_backfill(request)]
        newcomers = [request for request in requests if not is_backfill(request)]
        seated = [member for request in requests for member in request["seated"]]
        free = self._teams * self._team_size - len(seated)
        without_roles = {"teams": self._teams, "team_size": self._team_size}
        expect(have_seats(without_roles, seated), "wrong teams", event)
        expect(event.get("game") == (games[0]["game"] if games else None), "wrong game", event)
        expect(event.get("open_seats") == (free if games else None), "wrong open_seats", event)
        empty = 0 if games else free
        shown = empty if "min_players" in pool else None
        expect(event.get("empty_seats") == shown, "wrong empty_seats", event)
        if games:
            expect(len(games) == 1 and newcomers, "not one game with newcomers", event)
            self._check_fill(event, games[0], newcomers, seated)
        elif empty:
            self._check_short_start(event, requests, seated)
        if pool.get("backfill"):
            names = {member.get("player") for member in seated}
            self._have_played[games[0]["game"] if games else event["id"]] |= names
        roster = games[0]["seated"] if games else []
        for_roles = self._check_roles(event, newcomers, roster, seated)
        return for_roles + empty * pool.get("empty_seat_penalty", 0)

    def _check_short_start(self, event, requests, seated):
        expect, pool = self._expect, self._pool
        self._seen["short matches"] += 1
        expect(len(seated) >= pool.get("min_players", math.inf), "too few players", event)
        expect(self._gap(seated) <= pool.get("max_team_gap", 1), "past max_team_gap", event)
        age = max(request["wait"] for request in requests)
        expect(age >= pool.get("earliest_clear", 0) - ROUNDING, "started short early", event)

    def _check_fill(self, event, backfill, newcomers, seated):
        expect, pool, game = self._expect, self._pool, backfill["game"]
        self._seen["fills"] += 1
        expect(not self.is_stale(backfill), "overfilled", event)
        self._last_filled[game] = backfill["id"]
        barred = {*players(backfill), *backfill.get("left", ()), *self._have_played[game]}
        expect(all(barred.isdisjoint(players(each)) for each in newcomers), "sent back", event)
        limit = pool.get("max_team_gap", 1 if "min_players" in pool else math.inf)
        limit = max(limit, self._gap(backfill["seated"]))
        expect(self._gap(seated) <= limit, "past max_team_gap", event)

    def _check_roles(self, event, newcomers, roster, seated):
        expect, roles = self._expect, self._pool.get("roles")
        if not roles:
            expect("role_cost" not in event, "wrong role_cost", event)
            return 0
        self._seen["matches with roles"] += 1
        expect(have_seats(self._pool, seated), "wrong roles", event)
        cast = [(m, role_prices(r, m, roles)) for r in newcomers for m in r["seated"]]
        expect(all(m["role"] in prices for m, prices in cast), "role not accepted", event)
        cost, least = sum(prices.get(m["role"], 0) for m, prices in cast), 0
        for team in range(self._teams):
            taken = [member["role"] for member in roster if member["team"] == team]
            free = {role: count - taken.count(role) for role, count in roles.items()}
            least += least_price([prices for m, prices in cast if m["team"] == team], free)
        expect(cost <= least + ROUNDING, "dearer roles", event)
        expect(is_near(event.get("role_cost", math.inf), cost), "wrong role_cost", event)
        return cost

    def _gap(self, seated):
        sizes = [sum(member["team"] == team for member in seated) for team in range(self._teams)]
        return max(sizes) - min(sizes)
