"""Any made-up traffic, with pings to nine hosts, and with other choices."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from streaming_matcher.model.choice import Choice, Choices
from streaming_matcher.model.format import Format
from streaming_matcher.optimum.traffic import Floats, Traffic, traffic_of
from streaming_matcher.rules.choices import SharedChoices
from streaming_matcher.workloads.teams import Make

Sent = dict[str, object]  # a request's `choices`

HOST = Choice(seconds_per_unit=0.3, max_value=150)
_PENALTY = 120.0
# Each host's share of the players, and its place on a map that is in milliseconds.
_WORLD = {
    "fra": (0.22, 0, 0),
    "lon": (0.13, -14, 3),
    "sto": (0.07, 8, 22),
    "nyc": (0.18, -88, -5),
    "chi": (0.10, -108, 2),
    "sfo": (0.12, -155, -4),
    "sao": (0.06, -95, -120),
    "tyo": (0.08, -255, 20),
    "syd": (0.04, -290, -100),
}
_REGION = 14.0  # milliseconds, by which players are spread around a host
_LAST_MILE = 12.0  # milliseconds, on average
_WORST_BEST = 80.0  # milliseconds to a player's nearest host, so that none is rejected
_DETOURS = 0.15  # the spread of a route's length, as a share of the straight line


def made_up_pings(count: int, random: Generator) -> list[dict[str, float]]:
    shares, *places = np.array(list(_WORLD.values())).T
    hosts: Floats = np.column_stack(places)
    players = random.normal(hosts[random.choice(len(hosts), count, p=shares)], _REGION)
    routes = np.linalg.norm(players[:, None] - hosts, axis=2)
    pings = routes * random.lognormal(0, _DETOURS, routes.shape)
    pings += random.gamma(2, _LAST_MILE / 2, (count, 1))
    pings -= np.maximum(0, pings.min(axis=1, keepdims=True) - _WORST_BEST)
    return [dict(zip(_WORLD, row, strict=True)) for row in pings.round().tolist()]


def with_choices(traffic: Traffic, choices: Choices, sent: list[Sent]) -> Traffic:
    """Each request sends its own for all of its members."""
    old = traffic.format
    rule = SharedChoices(choices, old.space)
    requests = [request.bare_copy() for request in traffic.requests]
    for request, own in zip(requests, sent, strict=True):
        for member in request.members:
            rule.take(own, member, request)
        rule.settle(request)
    sides = tuple(old.sides.values())
    return traffic_of(Format(old.space, old.terms, old.seats, (*old.rules, rule), sides), requests)


def with_pings(
    make: Make,
    draw_pings: Callable[[int, Generator], list[dict[str, float]]] = made_up_pings,
    host: Choice = HOST,
) -> Make:
    def make_with_pings(count: int, rate: float, random: Generator) -> Traffic:
        plain = make(count, rate, random)
        plain = plain.changed(lambda terms: terms.but(penalty=_PENALTY), plain.arrivals)
        sent: list[Sent] = [{"host": pings} for pings in draw_pings(len(plain), random)]
        return with_choices(plain, {"host": host}, sent)

    return make_with_pings
