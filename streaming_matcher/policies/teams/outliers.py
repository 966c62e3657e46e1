"""Who adds most to a lobby's distance, and how much that is."""

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.request import Request
from streaming_matcher.policies.teams.lobby import Lobby


def outlier_of(lobby: Lobby, prices: Prices) -> tuple[Request, float]:
    """And the distance that the lobby would save with someone like the others in its seats."""
    members = lobby.members()
    outlier = max(
        lobby.requests, key=lambda each: prices.spread_of_some(each.members, members) / each.size
    )
    own, players = prices.spread_of_some(outlier.members, members), len(members)
    others = max(1, players - outlier.size)
    pairs_kept = max(1, others * (others - 1)) / (players * (players - 1))
    spread = prices.spread_within(members)
    saved = spread - (spread - own) / pairs_kept
    # It tips its team by no more than it stands out.
    return outlier, saved + min(lobby.price_of_imbalance(), prices.imbalance_weight * saved)
