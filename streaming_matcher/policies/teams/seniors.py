"""Before a lobby starts, seniors who were left out take the seats of juniors who are no better."""

from streaming_matcher.model.cost import ROUNDING, Prices
from streaming_matcher.model.request import Members, Request
from streaming_matcher.policies.seniority import SENIORITY_WEIGHT, by_seniority
from streaming_matcher.policies.teams.lobby import Lobby


def with_seniors(lobby: Lobby, others: list[Request], prices: Prices, leeway: float) -> Lobby:
    """`leeway` is the most that one senior may add to the distance."""
    newest = max(lobby.requests, key=by_seniority)
    seniors = [each for each in others if each.is_senior_to(newest) and each not in lobby.requests]
    for senior in sorted(seniors, key=by_seniority):
        seat, lead = _best_seat(senior, lobby.requests, prices, leeway)
        trial = None if lead < -ROUNDING else lobby.with_swap(seat, senior)
        if (
            trial is not None
            and trial.price_of_imbalance() - lobby.price_of_imbalance() <= lead + ROUNDING
        ):
            lobby = trial
    return lobby


def _best_seat(
    senior: Request, seated: list[Request], prices: Prices, leeway: float
) -> tuple[int, float]:
    """And its lead there: what its seniority is worth, less what it adds to the spread."""
    members = tuple([member for request in seated for member in request.members])
    added = prices.spread_between(members, senior.members) + prices.spread_within(senior.members)
    seat, most = 0, -1.0
    for at, junior in enumerate(seated):
        if junior.size == senior.size and senior.is_senior_to(junior):
            seniority = SENIORITY_WEIGHT * (junior.senior_since() - senior.senior_since())
            lead = min(seniority, leeway) - added + _saved_by(junior, senior, members, prices)
            is_tie = abs(lead - most) <= ROUNDING
            if seated[seat].is_senior_to(junior) if is_tie else lead > most:
                seat, most = at, lead
    return seat, most


def _saved_by(leaver: Request, newcomer: Request, members: Members, prices: Prices) -> float:
    never_meet = prices.spread_between(leaver.members, newcomer.members)
    return prices.spread_of_some(leaver.members, members) + never_meet
