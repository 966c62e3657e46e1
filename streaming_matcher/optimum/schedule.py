"""For teams, where the optimum is NP-hard: a good schedule, made better with hindsight.

Each lobby starts as soon as it may. Then requests of one size change places between lobbies that
are near in space, time and options, for as long as that saves anything. A backfill never moves.
"""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from streaming_matcher.optimum.fitting import fitting_pairs
from streaming_matcher.optimum.lobby_costs import Lobby, PlainCosts, SeatsCosts
from streaming_matcher.optimum.traffic import Traffic

_NEIGHBOURS = 8  # of each request, which it may change places with
_FITTING_NEIGHBOURS = 16
_ROUNDS = 3
_MOST_PLAYERS_PRICED = 3_000_000


def savings_in_hindsight(traffic: Traffic, lobbies: list[Lobby]) -> float:
    """By how much hindsight can make a run's lobbies cheaper."""
    better = improved(traffic, lobbies)
    return sum(lobby.cost for lobby in lobbies) - sum(lobby.cost for lobby in better)


def improved(traffic: Traffic, lobbies: list[Lobby]) -> list[Lobby]:
    # Another start or line-up could make a rematch, so such a schedule stays as it is.
    if not lobbies or traffic.format.remembers_opponents:
        return lobbies
    costs = PlainCosts(traffic) if traffic.format.seats.are_plain else SeatsCosts(traffic)
    best = [min(lobby, costs.priced(lobby), key=lambda each: each.cost) for lobby in lobbies]
    home = {index: number for number, lobby in enumerate(best) for index in lobby.indexes}
    for a, b in _swaps(traffic, list(home)) * _ROUNDS:
        own, other = home[a], home[b]
        if own == other or costs.players_priced > _MOST_PLAYERS_PRICED:
            continue
        trials = [_with(best[own], b, a), _with(best[other], a, b)]
        before = best[own].cost + best[other].cost
        if sum(map(costs.at_least, trials)) >= before:
            continue
        after = [costs.priced(trial) for trial in trials]
        if sum(lobby.cost for lobby in after) < before:
            best[own], best[other] = after
            home[a], home[b] = other, own
    return best


def _with(lobby: Lobby, comer: int, leaver: int) -> Lobby:
    return lobby._replace(indexes=[comer if index == leaver else index for index in lobby.indexes])


def _swaps(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    """With roles the nearest seldom suit, so each also tries those who like the same one best."""
    seats, requests = traffic.format.seats, traffic.requests
    groups: dict[object, list[int]] = defaultdict(list)
    for index in (index for index in indexes if requests[index].backfill is None):
        groups["all"].append(index)
        if seats.roles and requests[index].size == 1:
            groups[seats.repertoire_of(requests[index].members[0]).first_choice()].append(index)
    find = _pairs_that_fit if traffic.format.choices else _near_pairs
    return sorted({two for group in groups.values() if group[1:] for two in find(traffic, group)})


def _near_pairs(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    axes = [traffic.format.space.axes(traffic.points[index]) for index in indexes]
    places = np.column_stack([axes, traffic.arrivals[indexes] - traffic.arrivals[0]])
    near = KDTree(places).query(places, min(_NEIGHBOURS + 1, len(indexes)), p=1)[1].tolist()
    pairs = {(indexes[min(a, b)], indexes[max(a, b)]) for a, row in enumerate(near) for b in row}
    requests = traffic.requests
    return [(a, b) for a, b in pairs if a != b and requests[a].size == requests[b].size]


def _pairs_that_fit(traffic: Traffic, indexes: list[int]) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    for size in {traffic.requests[index].size for index in indexes}:
        alike = sorted(index for index in indexes if traffic.requests[index].size == size)
        found = fitting_pairs(traffic.only(alike), _FITTING_NEIGHBOURS)
        pairs += [(alike[a], alike[b]) for a, b in zip(found.earlier, found.later, strict=True)]
    return pairs
