"""Learns whether one arrival announces others, as a friend or the first of a round does.

A value assumes that requests come independently. Where they do not, it pays to give a newcomer a
moment's grace before it is cleared, or matched far away. For each length of grace, this adds up
what it would have gained and cost. Requests of a like value share an account.
"""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from streaming_matcher.model.wishes import Wishes, price_of_pair
from streaming_matcher.spaces.base import Point, Space

_LENGTHS: Final = 12  # Of grace: a whole value, half of one, a quarter, and so on. Flat.
_FOLLOWERS: Final = 4  # Of each arrival, which are looked at. Flat.
_HORIZON: Final = 128  # Arrivals in one account, at which its past counts half. Tuned.

_frexp: Final = math.frexp  # looked up once


@final
@mypyc_attr(acyclic=True)
class _Account:
    """Gains and graces are in values."""

    def __init__(self, magnitude: int) -> None:
        self.least_value = math.ldexp(0.5, 2 * magnitude)  # and the most is four times that
        self.best_grace = 0.0
        # From the followers that just this grace is long enough for.
        self._gains = vec[float]([0.0] * _LENGTHS)
        self._arrivals = 0

    def count_arrival(self) -> None:
        self._arrivals += 1
        if self._arrivals == _HORIZON:
            self._arrivals //= 2
            self._gains = vec[float]([gain / 2 for gain in self._gains])
        if self.best_grace:
            self._choose()

    def count_follower(self, gap: float, gain: float) -> None:
        halvings: i64 = 0
        while gap < 0.5 and halvings < _LENGTHS - 1:
            gap, halvings = 2 * gap, halvings + 1
        self._gains[halvings] += gain
        self._choose()

    def _choose(self) -> None:
        """Among independent arrivals a grace about breaks even, so it must gain twice its cost."""
        gain = best_profit = self.best_grace = 0.0
        grace, arrivals = 1 / (1 << _LENGTHS), float(self._arrivals)
        for halvings in range(_LENGTHS - 1, -1, -1):
            gain, grace = gain + self._gains[halvings], 2 * grace
            profit = gain - 2 * grace * arrivals
            if profit > best_profit:
                best_profit, self.best_grace = profit, grace


@final
@mypyc_attr(acyclic=True)
class _Leader:
    """A recent arrival, and how near its best follower came."""

    __slots__ = ("account", "nearest", "point", "time", "value", "wishes")

    def __init__(
        self, point: Point, wishes: Wishes, time: float, value: float, account: _Account
    ) -> None:
        self.point = point
        self.wishes = wishes
        self.time = time
        self.value = value
        self.account = account
        self.nearest = 2 * value


class Followers:
    def __init__(self, space: Space, needed: int = 1) -> None:
        """A request can be matched once it has `needed` followers."""
        self._needed = needed
        self._space = space
        self._accounts: dict[int, _Account] = {}
        self._last_account = self._accounts[0] = _Account(0)
        self._leaders: list[_Leader] = []
        self._count = 0

    def arrive(self, point: Point, wishes: Wishes, value: float, haste: float, now: float) -> float:
        """Count an arrival, and return its grace in seconds."""
        for at in range(len(self._leaders) + 1 - self._needed):
            leader = self._leaders[at]
            gap = haste * (now - leader.time) / leader.value
            distance = self._space.distance(leader.point, point) if gap < 1 else math.inf
            if wishes and distance < leader.nearest:
                distance += price_of_pair(leader.wishes, wishes, leader.nearest - distance)
            if distance < leader.nearest:
                leader.account.count_follower(gap, (leader.nearest - distance) / leader.value)
                leader.nearest = distance

        self._count += 1
        account = self._account_for(value)
        account.count_arrival()
        self._leaders.append(_Leader(point, wishes, now, value, account))
        if len(self._leaders) >= _FOLLOWERS + self._needed:
            self._leaders.pop(0)
        return self._grace(value, account) / haste

    def grace_for(self, value: float, haste: float) -> float:
        return self._grace(value, self._account_for(value)) / haste

    def _account_for(self, value: float) -> _Account:
        least = self._last_account.least_value
        if not least <= value < 4 * least:
            magnitude = _frexp(value)[1] // 2
            if magnitude not in self._accounts:
                self._accounts[magnitude] = _Account(magnitude)
            self._last_account = self._accounts[magnitude]
        return self._last_account

    def _grace(self, value: float, account: _Account) -> float:
        benefit_of_doubt = 1 / max(1, self._count) if self._count < _HORIZON // 4 else 0.0
        # Twice the best, since a request's offer grows from nothing in its grace.
        return value * max(2 * account.best_grace, benefit_of_doubt)
