"""Tells a search early when its teams can no longer keep `max_imbalance`."""

import math

from streaming_matcher.model.cost import ROUNDING, Prices
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats


class Evenness:
    def __init__(
        self, prices: Prices, seats: Seats, game: Request | None, requests: list[Request]
    ) -> None:
        self._gap = prices.greatest_gap + ROUNDING
        self._team_size = seats.team_size
        self._totals = [0.0] * seats.teams
        self._strengths: list[float] = []
        # Of what a seat can add. An empty one adds a mean of ratings, which is between them too.
        self._weakest, self._strongest = math.inf, -math.inf
        for request in requests if self._gap != math.inf else []:
            self._strengths.append(prices.strength(request))
            self._allow_for(self._strengths[-1] / request.size)
            for member in request.members:
                self._allow_for(prices.rating(member))
        if game is not None and game.backfill is not None:
            for at, team in enumerate(game.backfill.teams):
                self._totals[team] += prices.rating(game.members[at])
                self._allow_for(prices.rating(game.members[at]))

    def add(self, at: int, team: int, count: int, sizes: list[int]) -> bool:
        """Adds a request, or removes it with a `count` of -1. False if the limit is now lost."""
        if self._gap == math.inf:
            return True
        self._totals[team] += count * self._strengths[at]
        highest_low, lowest_high = -math.inf, math.inf
        for number, total in enumerate(self._totals):
            room = self._team_size - sizes[number]
            highest_low = max(highest_low, total + room * self._weakest)
            lowest_high = min(lowest_high, total + room * self._strongest)
        return highest_low - lowest_high <= self._gap

    def _allow_for(self, strength: float) -> None:
        self._weakest = min(self._weakest, strength)
        self._strongest = max(self._strongest, strength)
