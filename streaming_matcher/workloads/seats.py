"""Any made-up traffic for teams, with roles, or with seats that may stay empty."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Member
from streaming_matcher.model.seats import Seats, Vacancies
from streaming_matcher.optimum.traffic import Traffic, traffic_of
from streaming_matcher.rules.roles import Roles
from streaming_matcher.workloads.teams import Make

Draw = Callable[[Generator], dict[str, float]]  # gives one player's `roles`

LANES = {"top": 1, "jungle": 1, "mid": 1, "bottom": 1, "support": 1}
LANE_SHARES = (21.4, 13.3, 29.7, 17.6, 16.0)  # of first choices, as Riot Games has published them
_TRIES = 20  # for a party's roles, after which its players take any


def choosing(names: Sequence[str], shares: Sequence[float], second: float = 15.0) -> Draw:
    """A first choice, and another at the price `second`, unless that is infinite."""
    odds = np.array(shares) / sum(shares)

    def draw(random: Generator) -> dict[str, float]:
        order = np.argsort(random.exponential(size=len(odds)) / odds).tolist()
        return {names[order[0]]: 0.0} | ({} if second == math.inf else {names[order[1]]: second})

    return draw


def with_roles(traffic: Traffic, roles: dict[str, int], draw: Draw, random: Generator) -> Traffic:
    """Friends agree on roles that one team can seat."""
    old, rule = traffic.format, Roles(roles, traffic.format.space)
    requests = [request.bare_copy() for request in traffic.requests]
    for request in requests:
        for sent in [draw] * _TRIES + [None]:
            members = [Member(each.point, each.player, each.values) for each in request.members]
            for member in members:
                rule.take(list(roles) if sent is None else sent(random), member, request)
            request.set_members(tuple(members), request.point)
            try:
                rule.settle(request)
            except Refusal:
                continue
            break
    seats = Seats(old.seats.teams, old.seats.team_size, True, roles, old.seats.vacancies)
    return traffic_of(Format(old.space, old.terms, seats, (*old.rules, rule)), requests)


def with_empty_seats(traffic: Traffic, min_players: int, penalty: float) -> Traffic:
    old, vacancies = traffic.format, Vacancies(min_players, penalty, max_team_gap=1)
    seats = Seats(old.seats.teams, old.seats.team_size, True, old.seats.roles, vacancies)
    return traffic_of(Format(old.space, old.terms, seats, old.rules), traffic.requests)


def in_roles(make: Make, roles: dict[str, int] = LANES, draw: Draw | None = None) -> Make:
    draw = draw or choosing(list(LANES), LANE_SHARES)
    return lambda count, rate, random: with_roles(make(count, rate, random), roles, draw, random)


def starting_short(make: Make, min_players: int, penalty: float) -> Make:
    return lambda *traffic: with_empty_seats(make(*traffic), min_players, penalty)
