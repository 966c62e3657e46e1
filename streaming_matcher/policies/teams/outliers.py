"""Who adds most to a lobby's price, and how much that is."""

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import price_of_sharing
from streaming_matcher.policies.teams.lobby import Lobby


def outlier_of(lobby: Lobby, prices: Prices) -> tuple[Request, float]:
    """And what the lobby would save with someone like the others in its seats."""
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
    """By each: what it pays for the options, and what the others pay to suit it."""
    wishes = [request.wishes for request in requests]
    if not wishes[0] or len(wishes) == 1:
        return {}
    whole = price_of_sharing(wishes)
    return {
        request: whole - price_of_sharing(wishes[:at] + wishes[at + 1 :])
        for at, request in enumerate(requests)
    }
