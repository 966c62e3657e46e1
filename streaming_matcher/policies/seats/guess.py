"""A quick guess at a full lobby's shortfall, which spares most searches."""

import math
from typing import Final

from streaming_matcher.model.request import Member
from streaming_matcher.model.roles import Repertoire
from streaming_matcher.policies.seats.bargain import Bargain
from streaming_matcher.policies.teams.offers import SPREAD
from streaming_matcher.policies.ticket import T

_FIRST: Final = -1e9  # By judgement: a rank that goes before all others.
# Of the guess's spread, and of its role prices, which a search seldom undercuts. Flat.
_BEST_SPREAD: Final = 0.9
_BEST_ROLES: Final = 0.8  # Flat.


class _Player:
    __slots__ = ("member", "offer", "prices", "rank", "worth")

    def __init__(self, member: Member, roles: Repertoire, tariffs: list[float]) -> None:
        self.member = member
        self.prices = roles.prices
        self.worth = roles.cheapest_with(tariffs)
        self.offer = self.rank = 0.0


def least_shortfall(seed: T, takers: list[T], bargain: Bargain[T]) -> float:
    """Takes the cheapest players role by role, the scarcest first. 0 if it need not be full."""
    brief = bargain.brief
    seats, tariffs = brief.seats, brief.tariffs
    if seed.request.backfill is not None or brief.least < seats.players:
        return 0.0
    left: list[_Player] = []
    for ticket in (seed, *takers):
        offer = bargain.offer_of(ticket) - ticket.toll
        for member in ticket.request.members:
            player = _Player(member, seats.repertoire_of(member), tariffs)
            player.offer = offer
            player.rank = _FIRST if ticket is seed else SPREAD * ticket.distance - offer
            left.append(player)
    taken: list[Member] = []
    total = 0.0
    for role in sorted(range(len(tariffs)), key=tariffs.__getitem__):
        for _ in range(seats.teams * seats.role_seats[role]):
            best = _cheapest(left, role, tariffs[role])
            if best >= 0:
                player = left.pop(best)
                taken.append(player.member)
                total += _BEST_ROLES * (player.prices[role] + tariffs[role] - player.worth)
                total -= player.offer
    return total + _BEST_SPREAD * brief.referee.format.prices.spread_within(tuple(taken))


def _cheapest(players: list[_Player], role: int, tariff: float) -> int:
    """The seed's players go only to their best roles."""
    best, least = -1, math.inf
    for at, player in enumerate(players):
        if player.rank < least:
            extra = player.prices[role] + tariff - player.worth
            if player.rank + extra < least and (player.rank != _FIRST or extra <= 0):
                best, least = at, player.rank + extra
    return best
