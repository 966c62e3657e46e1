"""Looks for a lobby that is one swap away, and a better bargain once its teams are split."""

from operator import attrgetter, itemgetter
from typing import Final

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.request import Members
from streaming_matcher.policies.teams.lobby import Candidate, Lobby, members_of

_SPARES: Final = 4  # Of the cheapest who were left out. Flat.
_MOST_TRIALS: Final = 2  # Splits, which are the dear part. Flat.


class Proposal:
    """A lawful lobby. `shortfall` is by how much its price is more than its players offer."""

    def __init__(self, lobby: Lobby, shortfall: float) -> None:
        self.lobby = lobby
        self.shortfall = shortfall


def best_proposal(
    lobby: Lobby, taken: list[Candidate], prices: Prices, before_split: float
) -> Proposal:
    """`before_split` is the lobby's spread less its offers. The first who was taken stays."""
    best = Proposal(lobby, before_split + lobby.price_of_seating())
    if not prices.is_balanced or not lobby.candidates:
        return best
    for guess, change, at, spare in _swaps(lobby, taken, prices)[:_MOST_TRIALS]:
        if before_split + lobby.price_of_roles() + guess >= min(best.shortfall, 0.0):
            break
        trial = lobby.with_swap(at, spare.request)
        if trial is not None:
            proposal = Proposal(trial, before_split + change + trial.price_of_seating())
            best = proposal if proposal.shortfall < best.shortfall else best
    return best


def _swaps(
    lobby: Lobby, taken: list[Candidate], prices: Prices
) -> list[tuple[float, float, int, Candidate]]:
    """The best first. Each is its change in price with roles and without, a seat and a comer."""
    members = members_of(taken)
    savings = [_price_of_keeping(candidate, members, prices) for candidate in taken]
    swaps = []
    for spare in sorted(lobby.candidates, key=attrgetter("price"))[:_SPARES]:
        price = _price_of_adding(spare, members, prices)
        for at in range(1, len(taken)):
            if taken[at].size == spare.size:
                never_meet = prices.spread_between(taken[at].members, spare.members)
                change = price - savings[at] - never_meet
                guess = change + lobby.price_of_recasting(at, spare.request)
                swaps.append((guess, change, at, spare))
    swaps.sort(key=itemgetter(0))
    return swaps


def _price_of_keeping(candidate: Candidate, members: Members, prices: Prices) -> float:
    return prices.spread_of_some(candidate.members, members) - candidate.size * candidate.offer


def _price_of_adding(spare: Candidate, members: Members, prices: Prices) -> float:
    spread = prices.spread_between(members, spare.members) + prices.spread_within(spare.members)
    return spread - spare.size * spare.offer
