"""Before a lobby starts, seniors who were left out take the seats of juniors who are no better."""

from typing import Final

from streaming_matcher.model.cost import ROUNDING, Prices
from streaming_matcher.model.request import Request
from streaming_matcher.policies.seniority import SENIORITY_WEIGHT, by_seniority
from streaming_matcher.policies.teams.lobby import Lobby

_MOST_SEATS: Final = 3  # That one senior tries. By judgement: each takes a split, which is dear.


def with_seniors(lobby: Lobby, others: list[Request], prices: Prices, leeway: float) -> Lobby:
    """`leeway` is the most that one senior may add to the distance."""
    newest = max(lobby.requests, key=by_seniority)
    seniors = [each for each in others if each.is_senior_to(newest) and each not in lobby.requests]
    for senior in sorted(seniors, key=by_seniority):
        for lead, _, seat in _seats_for(senior, lobby.requests, prices, leeway)[:_MOST_SEATS]:
            trial = lobby.with_swap(seat, senior)
            most = lobby.price_of_imbalance() + lead
            if trial is not None and trial.price_of_imbalance() <= most:
                lobby = trial
                break
    return lobby


def _seats_for(
    senior: Request, seated: list[Request], prices: Prices, leeway: float
) -> list[tuple[float, tuple[float, int], int]]:
    """The best first. Its lead at each is what its seniority is worth, less the spread it adds."""
    members = tuple([member for request in seated for member in request.members])
    added = prices.spread_between(members, senior.members) + prices.spread_within(senior.members)
    seats = []
    for seat, junior in enumerate(seated):
        if junior.size == senior.size and senior.is_senior_to(junior):
            seniority = SENIORITY_WEIGHT * (junior.senior_since() - senior.senior_since())
            saved = prices.spread_of_some(junior.members, members)
            saved += prices.spread_between(junior.members, senior.members)  # who never meet
            lead = min(seniority, leeway) + saved - added + ROUNDING
            if lead >= 0:
                seats.append((lead, by_seniority(junior), seat))
    return sorted(seats, reverse=True)
