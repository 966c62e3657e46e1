"""Looks for a lobby that is one swap away, and a better bargain once its teams are split."""

from typing import Final

from streaming_matcher.policies.indexed import Ticket
from streaming_matcher.policies.teams.cost import LobbyCost, Teams
from streaming_matcher.policies.teams.lobby import Candidate, Lobby
from streaming_matcher.spaces.base import Point

_SPARES: Final = 4  # of the cheapest who were left out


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
    points = [point for member in members for point in member.points]
    savings = [_price_of_keeping(member, points, cost) for member in members]
    lobby.candidates.sort(key=lambda candidate: candidate.price)
    for spare in lobby.candidates[:_SPARES]:
        price = _price_of_adding(spare, points, cost)
        for at in range(1, len(members)):
            if members[at].size != spare.size:
                continue
            never_meet = cost.spread_between(members[at].points, spare.points)
            swapped = before_split + price - savings[at] - never_meet
            if swapped < min(best.shortfall, 0.0):
                trial = lobby.of_only([*members[:at], spare, *members[at + 1 :]])
                if not trial.room:
                    proposal = Proposal(trial, cost, swapped)
                    best = proposal if proposal.shortfall < best.shortfall else best
    return best


def _price_of_keeping(member: Candidate, points: list[Point], cost: LobbyCost) -> float:
    spread = cost.spread_between(points, member.points) - cost.spread_within(member.points)
    return spread - member.size * member.offer


def _price_of_adding(spare: Candidate, points: list[Point], cost: LobbyCost) -> float:
    spread = cost.spread_between(points, spare.points) + cost.spread_within(spare.points)
    return spread - spare.size * spare.offer
