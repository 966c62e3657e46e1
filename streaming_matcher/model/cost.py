"""The one place where a cost is worked out. Every figure is in seconds."""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from streaming_matcher.model.line_up import Balance, LineUp, Teams
from streaming_matcher.model.request import Member, Members, Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.model.wishes import price_of_pair, price_of_sharing
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product

ROUNDING: Final = 1e-9  # Seconds. By judgement: far over a sum's error, and under any real gap.


@mypyc_attr(acyclic=True)
class Cost:
    """The cost of one outcome. Its `distance` is the spread and the weighted imbalance."""

    __slots__ = ("choice", "distance", "empty", "imbalance", "penalty", "role", "spread", "wait")

    def __init__(self, wait: float) -> None:
        self.wait = wait
        self.distance = self.spread = self.imbalance = self.choice = self.penalty = 0.0
        self.role = self.empty = 0.0  # of its roles, and of its empty seats

    def total(self) -> float:
        return self.wait + self.distance + self.choice + self.role + self.empty + self.penalty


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

    def __init__(self, space: Space, seats: Seats, balance: Balance, players: int = 0) -> None:
        """A spread is over so many `players`, or else over a full match."""
        self.balance = balance
        self.imbalance_weight = balance.weight
        self._space = space
        self._seats = seats
        self._others = (players or seats.players) - 1
        self._by_players: dict[int, Prices] = {}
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

    def among(self, players: int) -> "Prices":
        """The prices for a match that has only so many players."""
        if players == self._others + 1:
            return self
        if players not in self._by_players:
            self._by_players[players] = Prices(self._space, self._seats, self.balance, players)
        return self._by_players[players]

    def cost_of_match(self, line_up: LineUp, now: float) -> Cost:
        requests = line_up.requests
        if self._has_teams:
            cost = self.cost_of_teams(line_up)
        else:
            cost = self.cost_of_pair(requests[0], requests[1])
        for request in requests:
            cost.wait += cost_of_waiting(request, now)
        return cost

    def cost_of_pair(self, a: Request, b: Request) -> Cost:
        """Like `cost_of_teams`, it has no waits, and is infinite for what cannot be played."""
        cost = Cost(0.0)
        cost.distance = self.pair_distance(a, b)
        if a.wishes:
            cost.choice = price_of_pair(a.wishes, b.wishes)
        return cost

    def cost_of_teams(self, line_up: LineUp) -> Cost:
        cost, seats, game = Cost(0.0), self._seats, line_up.game
        members = tuple([m for team in line_up.teams() for each in team for m in each.members])
        roster = () if game is None else game.members
        prices = self.among(len(members) + len(roster))
        cost.spread = prices.spread_within(members) + prices.spread_between(roster, members)
        cost.imbalance = self.imbalance(line_up.teams(), game)
        cost.distance = cost.spread + self.imbalance_weight * cost.imbalance
        if line_up.requests[0].wishes:
            cost.choice = price_of_sharing([each.wishes for each in line_up.requests])
        if not seats.are_plain:
            cost.role = line_up.cast(seats).price if seats.roles else 0.0
            cost.empty = seats.empty_seat_penalty * line_up.empty_seats(seats)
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

    def imbalance(self, teams: Teams, game: Request | None = None) -> float:
        """The widest gap between teams' totals. It is 0 for teams of one, whose spread says it."""
        return self._gap(teams, game) if self.is_balanced else 0.0

    def are_even_enough(self, teams: Teams, game: Request | None = None) -> bool:
        return self.greatest_gap == math.inf or self._gap(teams, game) <= self.greatest_gap

    def strength(self, request: Request) -> float:
        """What it adds to its team's total."""
        total = self._party_advantage * request.size * (request.size - 1) * self._seconds_per_unit
        for member in request.members:
            total += self.rating(member)
        return total

    def rating(self, member: Member) -> float:
        """The member's place on the line that balances teams, in seconds. 0 if there is none."""
        if not self._has_line:
            return 0.0
        units: float = member.point[self._line] if self._is_product else member.point
        return units * self._seconds_per_unit

    def _gap(self, teams: Teams, game: Request | None) -> float:
        totals = [sum([self.strength(request) for request in team], 0.0) for team in teams]
        if not self._seats.are_plain:
            for number, rest in enumerate(self._rest_of(teams, game)):
                totals[number] += rest
        return max(totals) - min(totals)

    def _rest_of(self, teams: Teams, game: Request | None) -> list[float]:
        """What each team's other seats add: a game's own players, and the mean for an empty one."""
        rests, empty, total = [0.0] * len(teams), [self._seats.team_size] * len(teams), 0.0
        if game is not None and game.backfill is not None:
            for at, number in enumerate(game.backfill.teams):
                rests[number] += self.rating(game.members[at])
                empty[number] -= 1
        for number, team in enumerate(teams):
            total += rests[number]
            for request in team:
                empty[number] -= request.size
                for member in request.members:
                    total += self.rating(member)
        mean = total / (self._seats.players - sum(empty))
        return [rests[number] + mean * count for number, count in enumerate(empty)]
