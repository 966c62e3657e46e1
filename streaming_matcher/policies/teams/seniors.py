"""Before a lobby starts, seniors who were left out take the seats of juniors who are no better."""

from operator import itemgetter
from typing import Final

from streaming_matcher.model.cost import ROUNDING, Prices
from streaming_matcher.model.request import Request
from streaming_matcher.policies.seniority import SENIORITY_WEIGHT, UNNOTICED, by_seniority
from streaming_matcher.policies.teams.lobby import Lobby

# Players in all the lobbies that are tried, since a split is dear. By judgement: 8 tries in 5v5.
_MOST_TRIED: Final = 80
_LEAST_TRIES: Final = 2  # By judgement, for the largest matches.


def with_seniors(
    lobby: Lobby, tolls: dict[Request, float], prices: Prices, leeway: float, now: float
) -> Lobby:
    """`tolls` has a key for each possible player. `leeway` is the most that one senior may add."""
    seniors = sorted(_with_a_claim(lobby.requests, tolls, now), key=by_seniority)
    tries = max(_LEAST_TRIES, _MOST_TRIED // len(lobby.members()))
    while seniors and tries:
        best, most = lobby, 0.0
        for lead, guess, seat, senior in _swaps(lobby, seniors, tolls, prices, leeway):
            if not tries or lead <= most:
                break
            tries -= 1
            trial = lobby.with_swap(seat, senior)
            lead += lobby.price_of_roles() + guess
            if trial is not None and lead - trial.price_of_seating() > most:
                best, most = trial, lead - trial.price_of_seating()
        if best is lobby:
            break
        lobby = best
    return lobby


def _with_a_claim(seated: list[Request], tolls: dict[Request, float], now: float) -> list[Request]:
    """Those who have waited noticeably, or who tie with a seated request by being at its point."""
    places = {each.point for each in seated}
    return [
        each
        for each in tolls
        if now - each.senior_since() >= UNNOTICED or (each.point in places and each not in seated)
    ]


def _swaps(
    lobby: Lobby, seniors: list[Request], tolls: dict[Request, float], prices: Prices, leeway: float
) -> list[tuple[float, float, int, Request]]:
    """The best first. Each has its lead, which is the imbalance at which it would just pay.

    That counts a guess at what it adds to the price of the roles, which comes next.
    """
    seated, members = lobby.requests, lobby.members()
    newest_first = sorted(range(len(seated)), key=lambda at: by_seniority(seated[at]), reverse=True)
    imbalance = lobby.price_of_imbalance() + ROUNDING
    worths = [prices.spread_of_some(request.members, members) + imbalance for request in seated]
    swaps = []
    for senior in seniors:
        if senior in seated or not senior.is_senior_to(seated[newest_first[0]]):
            continue
        own = senior.members
        added = prices.spread_between(members, own) + prices.spread_within(own)
        for seat in newest_first:
            junior = seated[seat]
            if junior.size == senior.size and senior.is_senior_to(junior):
                seniority = SENIORITY_WEIGHT * (junior.senior_since() - senior.senior_since())
                never_meet = prices.spread_between(junior.members, own)
                lead = min(seniority, leeway) + worths[seat] + never_meet - added
                lead += tolls.get(junior, 0.0) - tolls[senior]
                if len(members) == 2:  # the other may change roles too, and a try is cheap
                    guess = -lobby.price_of_roles()
                else:
                    guess = lobby.price_of_recasting(seat, senior) if lead >= 0 else 0.0
                if lead >= guess:
                    swaps.append((lead - guess, guess, seat, senior))
    return sorted(swaps, key=itemgetter(0), reverse=True)
