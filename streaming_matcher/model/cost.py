"""The one place where a cost is worked out. Every figure is in seconds."""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from streaming_matcher.model.line_up import Balance, LineUp, Seats, Teams
from streaming_matcher.model.request import Member, Members, Request
from streaming_matcher.model.wishes import price_of_pair, price_of_sharing
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product

ROUNDING: Final = 1e-9  # Seconds. By judgement: far over a sum's error, and under any real gap.


@mypyc_attr(acyclic=True)
class Cost:
    """Of one outcome. Its `distance` is the spread and the weighted imbalance."""

    __slots__ = ("choice", "distance", "imbalance", "penalty", "spread", "wait")

    def __init__(self, wait: float) -> None:
        self.wait = wait
        self.distance = self.spread = self.imbalance = self.choice = self.penalty = 0.0

    def total(self) -> float:
        return self.wait + self.distance + self.choice + self.penalty


def cost_of_waiting(request: Request, until: float) -> float:
    return request.terms.wait_weight * request.size * (until - request.timestamp)


def cost_of_cancel(request: Request, has_given_up: bool, now: float) -> Cost:
    cost = Cost(cost_of_waiting(request, now))
    if has_given_up:
        cost.penalty = request.terms.cancel_penalty * request.size
    return cost


def cost_of_clear(request: Request, now: float) -> Cost:
    cost = Cost(cost_of_waiting(request, now))
    cost.penalty = request.terms.penalty * request.size
    return cost


class Prices:
    """What a line-up costs in one pool, and the parts of that which a search needs."""

    def __init__(self, space: Space, seats: Seats, balance: Balance) -> None:
        self.balance = balance
        self.imbalance_weight = balance.weight
        self._space = space
        self._others = seats.players - 1
        parts = space.components()
        lines = [number for number, part in enumerate(parts) if isinstance(part, Line)]
        self.is_balanced = bool(lines) and seats.teams > 1 and seats.team_size > 1
        self._has_line, self._line = bool(lines), lines[0] if lines else 0
        self._seconds_per_unit = parts[self._line].seconds_per_unit or 0.0
        self._party_advantage = balance.party_advantage
        # Between two teams' totals, in seconds. Sums round, which must not put a match past it.
        self.greatest_gap = math.inf
        if lines and balance.max_imbalance != math.inf:
            gap = balance.max_imbalance * seats.team_size * self._seconds_per_unit
            self.greatest_gap = gap + ROUNDING
        self._is_line = isinstance(space, Line)
        self._is_product = isinstance(space, Product)
        self._has_teams = seats.has_teams

    def cost_of_match(self, line_up: LineUp, now: float) -> Cost:
        requests = line_up.requests
        if self._has_teams:
            cost = self.cost_of_teams(line_up.teams())
        else:
            cost = self.cost_of_pair(requests[0], requests[1])
        for request in requests:
            cost.wait += cost_of_waiting(request, now)
        return cost

    def cost_of_pair(self, a: Request, b: Request) -> Cost:
        """This and the next leave out the waits. They are infinite where no option is shared."""
        cost = Cost(0.0)
        cost.distance = self.pair_distance(a, b)
        if a.wishes:
            cost.choice = price_of_pair(a.wishes, b.wishes)
        return cost

    def cost_of_teams(self, teams: Teams) -> Cost:
        cost = Cost(0.0)
        members = [member for team in teams for each in team for member in each.members]
        cost.spread, cost.imbalance = self.spread_within(tuple(members)), self.imbalance(teams)
        cost.distance = cost.spread + self.imbalance_weight * cost.imbalance
        if teams[0][0].wishes:
            cost.choice = price_of_sharing([each.wishes for team in teams for each in team])
        return cost

    def pair_distance(self, a: Request, b: Request) -> float:
        return self._space.distance(a.point, b.point)

    def spread_within(self, members: Members) -> float:
        """What the pairs among these members add to a line-up's spread."""
        total = 0.0
        if self._is_line:  # each gap counts once for every pair that it parts
            ordered = sorted([member.point for member in members])
            for at in range(1, len(ordered)):
                gap = self._space.distance(ordered[at - 1], ordered[at])
                total += gap * (at * (len(ordered) - at))
        else:
            for later in range(1, len(members)):
                for earlier in range(later):
                    total += self._space.distance(members[earlier].point, members[later].point)
        return total / self._others

    def spread_between(self, some: Members, others: Members) -> float:
        total = 0.0
        for member in some:
            for other in others:
                total += self._space.distance(member.point, other.point)
        return total / self._others

    def spread_of_some(self, some: Members, members: Members) -> float:
        """What the spread of the members would lose without these of them."""
        return self.spread_between(members, some) - self.spread_within(some)

    def imbalance(self, teams: Teams) -> float:
        """Nothing for teams of one, as their spread already says it."""
        return self._gap(teams) if self.is_balanced else 0.0

    def are_even_enough(self, teams: Teams) -> bool:
        return self.greatest_gap == math.inf or self._gap(teams) <= self.greatest_gap

    def strength(self, request: Request) -> float:
        """What it adds to its team's total."""
        total = self._party_advantage * request.size * (request.size - 1) * self._seconds_per_unit
        for member in request.members:
            total += self.rating(member)
        return total

    def rating(self, member: Member) -> float:
        """In seconds, on the line that teams are balanced by. 0 in a space that has none."""
        if not self._has_line:
            return 0.0
        units: float = member.point[self._line] if self._is_product else member.point
        return units * self._seconds_per_unit

    def _gap(self, teams: Teams) -> float:
        totals = [sum([self.strength(request) for request in team]) for team in teams]
        return max(totals) - min(totals)
