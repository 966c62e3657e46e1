"""Who adds most to a lobby's price, and how much that is."""

import math

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import Options, least_of
from streaming_matcher.policies.teams.lobby import Lobby


def outlier_of(lobby: Lobby, prices: Prices) -> tuple[Request, float]:
    """The outlier, and what the lobby would save with someone like the others in its seats."""
    members, tolls = lobby.members(), _tolls_added(lobby.requests)
    outlier = max(
        lobby.requests,
        key=lambda each: (
            (prices.spread_of_some(each.members, members) + tolls.get(each, 0.0)) / each.size
        ),
    )
    own, players = prices.spread_of_some(outlier.members, members), len(members)
    others = max(1, players - outlier.size)
    pairs_kept = max(1, others * (others - 1)) / (players * (players - 1))
    spread = prices.spread_within(members)
    saved = spread - (spread - own) / pairs_kept
    # It tips its team by no more than it stands out.
    saved += min(lobby.price_of_imbalance(), prices.imbalance_weight * saved)
    return outlier, saved + tolls.get(outlier, 0.0)


def _tolls_added(requests: list[Request]) -> dict[Request, float]:
    """For each request: what it pays for the options, and what the others pay to suit it."""
    added = dict.fromkeys(requests if requests[0].wishes else [], 0.0)
    for choice in range(len(requests[0].wishes)):
        named = {each: own for each in requests if (own := each.wishes[choice]) is not None}
        for request, toll in _added_in_one_choice(named).items():
            added[request] += toll
    return added


def _added_in_one_choice(named: dict[Request, Options]) -> dict[Request, float]:
    """Without one of them, only an option that at most that one refuses can be shared."""
    if len(named) < 2:
        return {request: least_of(options) for request, options in named.items()}
    first, second, *_ = named.values()
    whole, without = math.inf, dict.fromkeys(named, math.inf)
    for option in first | second:
        refusers = [request for request, options in named.items() if option not in options]
        if len(refusers) < 2:
            total = sum([options.get(option, 0.0) for options in named.values()])
            whole = whole if refusers else min(whole, total)
            for request in refusers or named:
                without[request] = min(without[request], total - named[request].get(option, 0.0))
    return {request: whole - rest for request, rest in without.items()}
