"""Looks for a lobby that is one swap away, and a better bargain once its teams are split."""

from operator import attrgetter, itemgetter
from typing import Final

from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.teams.cost import LobbyCost, Teams
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.spaces.base import Point

_SPARES: Final = 4  # of the cheapest who were left out
_MOST_TRIALS: Final = 2  # splits, which are the dear part


class Proposal:
    """A full lobby. `shortfall` is by how much its distance is more than its players offer."""

    def __init__(self, lobby: Lobby, cost: LobbyCost, before_split: float) -> None:
        self.tickets: list[Ticket] = lobby.tickets
        self.teams: Teams = lobby.teams()
        self.shortfall = before_split + cost.imbalance_weight * cost.imbalance(self.teams)


def best_proposal(
    lobby: Lobby, members: list[Candidate], cost: LobbyCost, before_split: float
) -> Proposal:
    """`before_split` is the lobby's spread less its offers. The first member stays."""
    best = Proposal(lobby, cost, before_split)
    if not cost.is_balanced:
        return best
    swaps = _swaps(lobby.candidates, members, cost)
    for change, at, spare in swaps[:_MOST_TRIALS]:
        if before_split + change >= min(best.shortfall, 0.0):
            break
        trial = lobby.with_swap(at, spare.ticket)
        if trial is not None:
            proposal = Proposal(trial, cost, before_split + change)
            best = proposal if proposal.shortfall < best.shortfall else best
    return best


def _swaps(
    left_out: list[Candidate], members: list[Candidate], cost: LobbyCost
) -> list[tuple[float, int, Candidate]]:
    """What each does to the spread less the offers, who leaves and who comes. The best first."""
    points = [point for member in members for point in member.points]
    savings = [_price_of_keeping(member, points, cost) for member in members]
    swaps = []
    for spare in sorted(left_out, key=attrgetter("price"))[:_SPARES]:
        price = _price_of_adding(spare, points, cost)
        for at in range(1, len(members)):
            if members[at].size == spare.size:
                never_meet = cost.spread_between(members[at].points, spare.points)
                swaps.append((price - savings[at] - never_meet, at, spare))
    swaps.sort(key=itemgetter(0))
    return swaps


def _price_of_keeping(member: Candidate, points: list[Point], cost: LobbyCost) -> float:
    spread = cost.spread_between(points, member.points) - cost.spread_within(member.points)
    return spread - member.size * member.offer


def _price_of_adding(spare: Candidate, points: list[Point], cost: LobbyCost) -> float:
    spread = cost.spread_between(points, spare.points) + cost.spread_within(spare.points)
    return spread - spare.size * spare.offer
