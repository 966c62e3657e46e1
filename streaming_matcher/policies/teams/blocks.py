"""What a lobby is split into, and how good a split is.

The best split has the least imbalance, counted with two small additions: one for the gap between
the teams' best players, and one for unlike parties. So among splits that are about as even, parties
play against parties, and the best player against the second best.
"""

import math
from typing import Final

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.request import Request

# These say how much imbalance is "about as even".
_BEST_SHARE: Final = 0.25  # Of the gap between the teams' best players. By judgement.
# A duo that one team has more counts as this gap between the teams' means. By judgement.
_DUO_SECONDS: Final = 0.5
_DUO_DEVIATIONS: Final = 0.25  # And as this share of the lobby's mean deviation. By judgement.


class Block:
    """Requests that must be on one team: a party, or several who may not be opponents."""

    __slots__ = ("best", "friends", "requests", "size", "strength")

    def __init__(
        self, requests: list[Request], size: int, strength: float, best: float, friends: int
    ) -> None:
        self.requests = requests
        self.size = size
        self.strength = strength
        self.best = best  # the rating of its best player
        self.friends = friends  # how many pairs of its players came together

    def joined_with(self, other: "Block") -> "Block":
        size, strength = self.size + other.size, self.strength + other.strength
        best, friends = max(self.best, other.best), self.friends + other.friends
        return Block(self.requests + other.requests, size, strength, best, friends)

    def above(self, mean: float) -> "Block":
        strength = self.strength - mean * self.size
        return Block(self.requests, self.size, strength, self.best, self.friends)


Split = list[list[Block]]


def block_of(request: Request, prices: Prices) -> Block:
    size, strength, best = request.size, 0.0, 0.0
    if prices.is_balanced:
        strength, best = prices.strength(request), -math.inf
        for member in request.members:
            best = max(best, prices.rating(member))
    return Block([request], size, strength, best, size * (size - 1) // 2)


class Judge:
    """A split's flaw is its imbalance, and a little more where its teams are not alike."""

    def __init__(self, blocks: list[Block], teams: int, greatest_gap: float) -> None:
        """The blocks' strengths must be measured from the lobby's mean; see `Block.above`."""
        self._greatest_gap = greatest_gap
        team_size = sum([block.size for block in blocks]) // teams
        deviations = sum([abs(block.strength) for block in blocks]) / teams
        self._price_of_a_duo = team_size * _DUO_SECONDS + _DUO_DEVIATIONS * deviations
        bests = sorted([block.best for block in blocks])
        is_odd = sum([block.friends for block in blocks]) % teams != 0
        self._least = _BEST_SHARE * (bests[-1] - bests[-teams]) + self._price_of_a_duo * is_odd

    def least_flaw(self, gap: float) -> float:
        """A lower bound on the flaw of any split whose totals are at least this far apart."""
        return max(0.0, gap) + self._least if gap <= self._greatest_gap else math.inf

    def is_about_even(self, teams: Split) -> bool:
        gap = gap_of([total_of(team) for team in teams])
        return gap <= min(self._price_of_a_duo, self._greatest_gap)

    def flaw(self, teams: Split) -> float:
        totals, bests, friends = [], [], []
        for team in teams:
            best, count = -math.inf, 0.0
            for block in team:
                best, count = max(best, block.best), count + block.friends
            totals.append(total_of(team))
            bests.append(best)
            friends.append(count)
        gap = gap_of(totals)
        unlike = _BEST_SHARE * gap_of(bests) + self._price_of_a_duo * math.sqrt(gap_of(friends))
        return gap + unlike if gap <= self._greatest_gap else math.inf


def total_of(team: list[Block]) -> float:
    total = 0.0
    for block in team:
        total += block.strength
    return total


def gap_of(numbers: list[float]) -> float:
    """A loop compiles to far less work than `max` and `min` of the list do."""
    lowest = highest = numbers[0]
    for number in numbers:
        lowest, highest = min(lowest, number), max(highest, number)
    return highest - lowest
