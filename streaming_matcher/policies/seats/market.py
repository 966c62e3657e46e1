"""Learns from the arrivals how scarce each role is.

A role's *tariff* is what one more player in it costs the others: it is negative for a scarce role.
Each arrival picks the role that is cheapest with its tariff, which raises that tariff and lowers
the rest. So they settle where the roles are picked as often as a team needs them. They are the dual
prices of that assignment, and add up to nothing over a team's seats.
"""

import math
from collections import deque
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.roles import Repertoire

# Waits, by which one arrival moves a tariff. Measured: with none, 5v5 costs up to a third more.
_STEP: Final = 0.25
_RECENT: Final = 256  # Arrivals, among whom each role's share is counted. Flat.
_COUNT_EVERY: Final = 16  # Arrivals. By judgement: a share changes little in so few.
_STANDARD_ERRORS: Final = 2.0  # By judgement: by which a role may seem scarce by chance.
_LONGEST_MEMORY: Final = 20_000.0  # Arrivals. By judgement: tariffs fade over a penalty, or these.


class Market:
    def __init__(self, format: Format) -> None:
        self._seats = seats = format.seats
        self._penalty = format.terms.penalty
        self.tariffs = [0.0] * len(seats.role_seats)
        self.flow = 1.0  # the share of the arrivals for whom the scarce roles leave a seat
        self._recent: deque[int] = deque(maxlen=_RECENT)  # as the masks of their roles
        self._shares = [1.0] * len(self.tariffs)
        self._arrivals = 0

    def share_of(self, role: int) -> float:
        """The share of the arrivals who accept it, at the most that chance allows."""
        return self._shares[role]

    def vacancies(self) -> int:
        """How many seats of a match are in roles so scarce that they may as well stay empty."""
        seats, count = self._seats, 0
        for role, tariff in enumerate(self.tariffs):
            if tariff < -seats.empty_seat_penalty / 2:
                count += seats.teams * seats.role_seats[role]
        return count

    def arrive(self, player: Repertoire, wait: float, gap: float) -> None:
        """`wait` is a typical one, and `gap` the usual time between two players."""
        tariffs, seats = self.tariffs, self._seats
        memory = _LONGEST_MEMORY
        if gap:
            memory = min(max(_RECENT, self._penalty / gap), _LONGEST_MEMORY)
        for role in range(len(tariffs)):
            tariffs[role] *= 1 - 1 / memory
        step, price = _STEP * min(wait, self._penalty), player.cheapest_with(tariffs)
        if price < self._penalty:  # or else it would be cleared
            picked = [role for role in player.roles if player.prices[role] + tariffs[role] == price]
            for role in picked:
                self._pick(role, step / len(picked))
        for role in range(len(tariffs) if seats.may_be_short else 0):
            if (lack := -seats.empty_seat_penalty - tariffs[role]) > 0:  # an empty seat picks it
                self._pick(role, lack / (1 / seats.role_seats[role] - 1 / seats.team_size))
        self._recent.append(player.mask)
        self._arrivals += 1
        if self._arrivals % _COUNT_EVERY == 0:
            self._count_shares()

    def _pick(self, role: int, step: float) -> None:
        self.tariffs[role] += step / self._seats.role_seats[role]
        for each in range(len(self.tariffs)):
            self.tariffs[each] -= step / self._seats.team_size

    def _count_shares(self) -> None:
        """The flow is that of the tightest set of roles, of which it tries the likeliest."""
        masks: dict[int, int] = {}
        for mask in self._recent:
            masks[mask] = masks.get(mask, 0) + 1
        seats = self._seats
        self._shares = [self._share(1 << role, masks) for role in range(len(self.tariffs))]
        scarce, needed, self.flow = 0, seats.min_players - seats.players, 1.0
        for role in sorted(range(len(self.tariffs)), key=lambda role: self.tariffs[role]):
            scarce, needed = scarce | 1 << role, needed + seats.teams * seats.role_seats[role]
            if needed > 0:
                self.flow = min(self.flow, self._share(scarce, masks) * seats.min_players / needed)

    def _share(self, roles: int, masks: dict[int, int]) -> float:
        count = sum([count for mask, count in masks.items() if mask & roles])
        return min(1.0, (count + _STANDARD_ERRORS * math.sqrt(count + 1)) / len(self._recent))
