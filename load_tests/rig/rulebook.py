"""One pool's rules and costs, as the manual states them, for the auditor."""

import math
from collections import Counter
from itertools import combinations, product

from load_tests.rig.choices import stated, total_prices
from load_tests.rig.rematches import Rematches
from load_tests.rig.rounding import ROUNDING, is_near
from load_tests.rig.seating import Seating
from load_tests.rig.seats import is_backfill, shape
from load_tests.rig.sent import members, players
from load_tests.rig.spaces import difference

_TIMER_TOLERANCE = 0.05  # how far past max_wait a match may be made


class Rulebook:
    """A request here is one as it was sent, with the `wait` that its outcome shows.

    Its `seated` are its members, each with the `team` and the `role` that they have in the match.
    """

    def __init__(self, pool, report):
        self._pool = pool
        self._expect = report.expect
        self._parts = pool["space"].get("parts", {None: pool["space"]})
        self._has_teams = bool(pool.keys() & {"teams", "team_size", "roles"})
        self.seating = Seating(pool, report)
        self._rematches = Rematches(pool, report)

    def waiting_cost(self, requests):
        return sum(self._of(r, "wait_weight", 1) * self._size(r) * r["wait"] for r in requests)

    def cancel_penalty(self, request):
        leavers = 0 if is_backfill(request) else len(members(request))
        return self._of(request, "cancel_penalty", 0) * leavers

    def check_clear(self, event, request):
        """Returns the penalty."""
        if event["reason"] == "penalty":
            least = min(self._of(request, "earliest_clear", 0), self._max_wait(request))
        else:
            least = self._max_wait(request)
        self._expect(request["wait"] >= least - ROUNDING, "cleared early", event)
        penalty = self._of(request, "penalty", math.inf) * self._size(request)
        self._expect(is_near(event["penalty"], penalty), "wrong penalty", event)
        return penalty

    def check_match(self, event, requests):
        """Returns what its distance and seats cost. A pool's matches must come in their order."""
        expect, pool = self._expect, self._pool
        names = [player for request in requests for player in players(request)]
        expect(len(set(names)) == len(names), "met itself", event)
        for request in requests:
            expect(
                request["wait"] <= self._max_wait(request) + _TIMER_TOLERANCE,
                "past max_wait",
                event,
            )
        for a, b in combinations(requests, 2):
            expect(a["wait"] >= b["wait"], "younger first", event)
            self._check_meeting(event, a, b)
        self._rematches.check_match(event, requests)

        places = [member["location"] for request in requests for member in members(request)]
        playing = [m["location"] for r in requests if is_backfill(r) for m in members(r)]
        distance = (self._total(places) - self._total(playing)) / max(1, len(places) - 1)
        for_seats = 0
        if self._has_teams:
            for_seats = self.seating.check_match(event, requests)
            imbalance = self._check_balance(event, requests)
            expect(is_near(event["spread"], distance), "wrong spread", event)
            distance += pool.get("imbalance_weight", 1) * imbalance
        else:
            expect(len(requests) == 2, "not a pair", event)
        expect(is_near(event["distance"], distance), "wrong distance", event)
        return distance + for_seats

    def check_choices(self, event, requests):
        """Returns the least that the match's options could cost."""
        expect, choices = self._expect, self._pool.get("choices")
        if not choices:
            expect(not event.keys() & {"choices", "choice_cost"}, "wrong choices", event)
            return 0
        taken, named_choices, cost = event.get("choices", {}), set(), 0
        for choice, settings in choices.items():
            everyones = (stated(r, member, choice) for r in requests for member in members(r))
            if named := [own for own in everyones if own is not None]:
                named_choices.add(choice)
                prices = total_prices(named, settings)
                cost += min(prices.values(), default=0)
                if choice in taken:
                    self._check_option(event, taken[choice], named, prices)
        expect("choices" in event and taken.keys() == named_choices, "wrong choices", event)
        expect(is_near(event.get("choice_cost", math.inf), cost), "wrong choice_cost", event)
        return cost

    def _check_option(self, event, option, options_of_players, prices):
        if option in prices:
            self._expect(is_near(prices[option], min(prices.values())), "dearer option", event)
        else:
            is_shared = all(option in own for own in options_of_players)
            self._expect(False, "past max_value" if is_shared else "option not shared", event)

    def _check_meeting(self, event, a, b):
        expect, pool = self._expect, self._pool
        expect("sides" not in pool or a["side"] != b["side"], "same side", event)
        for one, other in (a, b), (b, a):
            avoided = {p for each in (one, *members(one)) for p in self._own(each, "avoid", ())}
            expect(avoided.isdisjoint(players(other)), "avoided", event)
        for x, y in product(a["seated"], b["seated"]):
            here, there = x["location"], y["location"]
            limit = pool.get("max_distance", math.inf)
            expect(self._distance(here, there) <= limit + ROUNDING, "past max_distance", event)
            for name, units in self._differences(here, there).items():
                limit = min(self._max_difference(a, name), self._max_difference(b, name))
                expect(units <= limit + ROUNDING, "past max_difference", event)

    def _check_balance(self, event, requests):
        """Returns the imbalance."""
        imbalance, (_, size) = 0, shape(self._pool)
        lines = [name for name, part in self._parts.items() if part["kind"] == "line"]
        if lines:
            totals = self._strengths(requests, lines[0])
            gap, limit = max(totals) - min(totals), self._pool.get("max_imbalance", math.inf)
            self._expect(gap / size <= limit + ROUNDING, "past max_imbalance", event)
            imbalance = self._seconds(gap, lines[0]) if size > 1 else 0
        self._expect(is_near(event["imbalance"], imbalance), "wrong imbalance", event)
        return imbalance

    def _strengths(self, requests, line):
        """Each team's total, in the line's own unit. An empty seat counts as the mean player."""
        count, size = shape(self._pool)
        ratings = [_part(member["location"], line) for r in requests for member in members(r)]
        mean, totals = sum(ratings) / len(ratings), Counter()
        for request in requests:
            friends = 0 if is_backfill(request) else len(members(request)) - 1
            for member in request["seated"]:
                totals[member["team"]] += _part(member["location"], line) - mean
                totals[member["team"]] += self._pool.get("party_advantage", 0) * friends
        return [size * mean + totals[team] for team in range(count)]

    def _size(self, request):
        """How many times its wait and its penalty count."""
        count = len(members(request))
        return math.prod(shape(self._pool)) - count if is_backfill(request) else count

    def _total(self, places):
        return sum(self._distance(*pair) for pair in combinations(places, 2))

    def _of(self, request, key, otherwise):
        side = self._pool["sides"][request["side"]] if "sides" in self._pool else {}
        return side.get(key, self._pool.get(key, otherwise))

    def _own(self, request, field, otherwise):
        return request.get(field, otherwise) if self._pool.get("request_limits") else otherwise

    def _max_wait(self, request):
        return min(
            self._of(request, "max_wait", math.inf), self._own(request, "max_wait", math.inf)
        )

    def _max_difference(self, request, name):
        own = self._own(request, "max_difference", math.inf)
        own = own.get(name, math.inf) if isinstance(own, dict) else own
        return min(own, self._parts[name].get("max_difference", math.inf))

    def _distance(self, here, there):
        return sum(self._seconds(d, name) for name, d in self._differences(here, there).items())

    def _differences(self, here, there):
        """For each part, in its own unit."""
        return {
            name: difference(part, _part(here, name), _part(there, name))
            for name, part in self._parts.items()
        }

    def _seconds(self, units, name):
        scale = 1 if name is None else self._pool["space"].get("seconds_per_unit", 1)
        return units * self._parts[name].get("seconds_per_unit", 1) * scale


def _part(location, name):
    return location if name is None else location[name]
