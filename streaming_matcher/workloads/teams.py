"""Any made-up traffic of ratings, as players and parties who queue for teams."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from streaming_matcher.optimum.traffic import Traffic, traffic_of
from streaming_matcher.policies.cost_model import TeamShape
from streaming_matcher.request import Party, Request

Make = Callable[[int, float, Generator], Traffic]

_PARTY_SHARES = np.array([82, 11, 3, 3, 1])  # of the requests, for sizes from 1
_FRIENDS_SPREAD = 100  # rating points


def in_teams(make: Make, teams: int, team_size: int) -> Make:
    def make_parties(count: int, rate: float, random: Generator) -> Traffic:
        solos, shares = make(count, rate, random), _PARTY_SHARES[:team_size]
        sizes = 1 + random.choice(len(shares), len(solos), p=shares / shares.sum())
        requests = []
        for rating, time, size in zip(solos.points, solos.arrivals.tolist(), sizes, strict=True):
            ratings = sorted([rating, *random.normal(rating, _FRIENDS_SPREAD, size - 1).tolist()])
            requests.append(Request("", "", None, ratings[(size - 1) // 2], time))
            requests[-1].party = Party(ratings, [], None)
        model = replace(solos.model, penalty=120.0, teams=TeamShape(teams, team_size))
        return traffic_of(model, requests)

    return make_parties
