"""Any made-up traffic of ratings, as players and parties who queue for teams."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Member, bare_request
from streaming_matcher.model.seats import Seats
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Traffic, traffic_of

Make = Callable[[int, float, Generator], Traffic]  # from requests, mean rate and source of chance

_PARTY_SHARES = np.array([82, 11, 3, 3, 1])  # of the requests, for sizes from 1
_FRIENDS_SPREAD = 100  # rating points


def in_teams(make: Make, teams: int, team_size: int) -> Make:
    def make_parties(count: int, rate: float, random: Generator) -> Traffic:
        solos, shares = make(count, rate, random), _PARTY_SHARES[:team_size]
        sizes = 1 + random.choice(len(shares), len(solos), p=shares / shares.sum())
        terms, requests = Terms(penalty=120.0), []
        for rating, time, size in zip(solos.points, solos.arrivals.tolist(), sizes, strict=True):
            ratings = sorted([rating, *random.normal(rating, _FRIENDS_SPREAD, size - 1).tolist()])
            requests.append(bare_request(rating, terms, time))
            requests[-1].set_members(tuple(map(Member, ratings)), ratings[(size - 1) // 2])
        return traffic_of(Format(solos.format.space, terms, Seats(teams, team_size)), requests)

    return make_parties
