"""For teams, where the optimum is NP-hard: a good schedule, made better with hindsight.

Each lobby starts as its last request arrives. Then requests of one size change places between
lobbies that are near in space and time, for as long as that saves anything.
"""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.policies.rules.meeting import MeetingRules
from streaming_matcher.policies.teams.cost import LobbyCost, points_of
from streaming_matcher.policies.teams.packing import pack
from streaming_matcher.policies.teams.splitting import Block, split

_NEIGHBOURS = 8  # of each request, which it may change places with
_ROUNDS = 3
_MOST_PLAYERS_PRICED = 3_000_000


def savings_in_hindsight(traffic: Traffic, lobbies: list[tuple[float, list[int]]]) -> float:
    """`lobbies` are a run's, each as its cost and the indexes of its requests."""
    # Another start or line-up could make a rematch, so such a schedule stays as it is.
    if not lobbies or traffic.model.rematch_after:
        return 0.0
    prices = _Prices(traffic)
    members = [list(indexes) for _, indexes in lobbies]
    costs = [min(cost, prices.of(indexes)) for cost, indexes in lobbies]
    home = {index: number for number, indexes in enumerate(members) for index in indexes}
    for a, b in _near_pairs(traffic, list(home)) * _ROUNDS:
        own, other = home[a], home[b]
        if own == other or prices.players_priced > _MOST_PLAYERS_PRICED:
            continue
        trials = [
            [b if i == a else i for i in members[own]],
            [a if i == b else i for i in members[other]],
        ]
        before = costs[own] + costs[other]
        if sum(map(prices.without_imbalance, trials)) >= before:
            continue
        if sum(after := [prices.of(trial) for trial in trials]) < before:
            (members[own], members[other]), (costs[own], costs[other]) = trials, after
            home[a], home[b] = other, own
    return sum(cost for cost, _ in lobbies) - sum(costs)


def _near_pairs(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    axes = [traffic.model.space.axes(traffic.points[index]) for index in indexes]
    places = np.column_stack([axes, traffic.arrivals[indexes] - traffic.arrivals[0]])
    near = KDTree(places).query(places, min(_NEIGHBOURS + 1, len(indexes)), p=1)[1].tolist()
    pairs = {(indexes[min(a, b)], indexes[max(a, b)]) for a, row in enumerate(near) for b in row}
    requests = traffic.requests
    return sorted((a, b) for a, b in pairs if a != b and requests[a].size() == requests[b].size())


class _Prices:
    """Of a lobby that starts as its last request arrives. Infinite where that is not allowed."""

    def __init__(self, traffic: Traffic) -> None:
        model = traffic.model
        self.players_priced = 0
        self._requests = traffic.requests
        self._arrivals = traffic.arrivals.tolist()
        self._leaves = np.minimum(
            traffic.departures, traffic.arrivals + traffic.max_waits()
        ).tolist()
        self._cost = LobbyCost(model)
        self._rules = (
            MeetingRules(model) if model.has_rules() or model.max_distance < np.inf else None
        )

    def without_imbalance(self, lobby: list[int]) -> float:
        self.players_priced += self._cost.shape.players()
        start = max(self._arrivals[index] for index in lobby)
        if any(self._leaves[index] < start for index in lobby):
            return np.inf
        waits = sum(self._requests[i].size() * (start - self._arrivals[i]) for i in lobby)
        points = [point for index in lobby for point in points_of(self._requests[index])]
        return float(waits + self._cost.spread_within(points))

    def of(self, lobby: list[int]) -> float:
        requests, shape, rules = [self._requests[i] for i in lobby], self._cost.shape, self._rules
        if rules and not all(rules.may_share_a_match(a, b) for a, b in combinations(requests, 2)):
            return np.inf
        sizes = [request.size() for request in requests]
        counts = tuple(sizes.count(size + 1) for size in range(shape.team_size))
        packing = pack(shape.teams, counts, (0,) * shape.team_size)
        if packing is None:
            return np.inf
        teams = split([Block([r], r.size(), self._cost.strength(r)) for r in requests], packing)
        return self.without_imbalance(lobby) + shape.imbalance_weight * self._cost.imbalance(teams)
