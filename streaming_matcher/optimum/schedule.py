"""For teams, where the optimum is NP-hard: a good schedule, made better with hindsight.

Each lobby starts as its last request arrives. Then requests of one size change places between
lobbies that are near in space, time and options, for as long as that saves anything.
"""

import numpy as np
from scipy.spatial import KDTree

from streaming_matcher.model.cost import cost_of_waiting
from streaming_matcher.model.line_up import in_teams
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.wishes import price_of_sharing
from streaming_matcher.optimum.fitting import fitting_pairs
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.policies.teams.blocks import block_of
from streaming_matcher.policies.teams.packing import pack
from streaming_matcher.policies.teams.splitting import split

_NEIGHBOURS = 8  # of each request, which it may change places with
_FITTING_NEIGHBOURS = 16
_ROUNDS = 3
_MOST_PLAYERS_PRICED = 3_000_000


def savings_in_hindsight(traffic: Traffic, lobbies: list[tuple[float, list[int]]]) -> float:
    """`lobbies` are a run's, each as its cost and the indexes of its requests."""
    # Another start or line-up could make a rematch, so such a schedule stays as it is.
    if not lobbies or traffic.format.remembers_for:
        return 0.0
    costs_of = _Costs(traffic)
    members = [list(indexes) for _, indexes in lobbies]
    costs = [min(cost, costs_of.lobby(indexes)) for cost, indexes in lobbies]
    home = {index: number for number, indexes in enumerate(members) for index in indexes}
    swaps = _pairs_that_fit if traffic.format.choices else _near_pairs
    for a, b in swaps(traffic, list(home)) * _ROUNDS:
        own, other = home[a], home[b]
        if own == other or costs_of.players_priced > _MOST_PLAYERS_PRICED:
            continue
        trials = [
            [b if i == a else i for i in members[own]],
            [a if i == b else i for i in members[other]],
        ]
        before = costs[own] + costs[other]
        if sum(map(costs_of.without_imbalance, trials)) >= before:
            continue
        if sum(after := [costs_of.lobby(trial) for trial in trials]) < before:
            (members[own], members[other]), (costs[own], costs[other]) = trials, after
            home[a], home[b] = other, own
    return sum(cost for cost, _ in lobbies) - sum(costs)


def _near_pairs(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    axes = [traffic.format.space.axes(traffic.points[index]) for index in indexes]
    places = np.column_stack([axes, traffic.arrivals[indexes] - traffic.arrivals[0]])
    near = KDTree(places).query(places, min(_NEIGHBOURS + 1, len(indexes)), p=1)[1].tolist()
    pairs = {(indexes[min(a, b)], indexes[max(a, b)]) for a, row in enumerate(near) for b in row}
    requests = traffic.requests
    return sorted((a, b) for a, b in pairs if a != b and requests[a].size == requests[b].size)


def _pairs_that_fit(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    for size in {traffic.requests[index].size for index in indexes}:
        alike = sorted(index for index in indexes if traffic.requests[index].size == size)
        found = fitting_pairs(traffic.only(alike), _FITTING_NEIGHBOURS)
        pairs += [(alike[a], alike[b]) for a, b in zip(found.earlier, found.later, strict=True)]
    return sorted(pairs)


class _Costs:
    """Of a lobby that starts as its last request arrives. Infinite where that is not allowed."""

    def __init__(self, traffic: Traffic) -> None:
        self.players_priced = 0
        self._requests = traffic.requests
        self._leaves = np.minimum(
            traffic.departures, traffic.arrivals + traffic.each("max_wait")
        ).tolist()
        self._seats, self._prices = traffic.format.seats, traffic.format.prices
        self._referee = Referee(traffic.format)

    def without_imbalance(self, lobby: list[int]) -> float:
        """A quick lower bound."""
        self.players_priced += self._seats.players
        requests = [self._requests[index] for index in lobby]
        start = max(request.timestamp for request in requests)
        if any(self._leaves[index] < start for index in lobby):
            return np.inf
        waits = sum(cost_of_waiting(request, start) for request in requests)
        options = price_of_sharing([each.wishes for each in requests]) if requests[0].wishes else 0
        spread = self._prices.spread_within(tuple(m for r in requests for m in r.members))
        return waits + spread + options

    def lobby(self, lobby: list[int]) -> float:
        requests, seats = [self._requests[index] for index in lobby], self._seats
        sizes = [request.size for request in requests]
        counts = tuple(sizes.count(size + 1) for size in range(seats.team_size))
        packing = pack(seats.teams, counts, (0,) * seats.team_size)
        if packing is None or self.without_imbalance(lobby) == np.inf:
            return np.inf
        blocks = [block_of(request, self._prices) for request in requests]
        line_up = in_teams(split(blocks, packing, self._prices))
        if not self._referee.allows(line_up, np.inf):
            return np.inf
        return self._prices.cost_of_match(line_up, line_up.requests[-1].timestamp).total()
