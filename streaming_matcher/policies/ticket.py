"""A waiting request, as the policies that look up near neighbours keep it."""

import math
from abc import ABC, abstractmethod
from typing import Final, Generic, TypeVar

from streaming_matcher.model.request import Request
from streaming_matcher.policies.seniority import Turn, by_seniority
from streaming_matcher.spaces.index import Place

# By judgement: without rules, few wait near each other unless they are parties that do not add up.
_FEW: Final = 4
_MOST_OF_A_CROWD: Final = 1024  # That are looked at. By judgement: it bounds the work.


class Ticket(Place):
    """A policy that knows more of a request extends this. `due` is when to look at it again."""

    __slots__ = ("is_indexed", "joined", "request", "toll")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request.point)
        self.request = request
        self.joined = min(request.joined, now)
        self.is_indexed = False
        self.toll = 0.0  # the price of the options in the last search that returned it


T = TypeVar("T", bound=Ticket)


class Partners(ABC, Generic[T]):
    """The waiting tickets. A search finds none whom a rule forbids the probe to meet."""

    @abstractmethod
    def add(self, ticket: T) -> None: ...

    @abstractmethod
    def remove(self, ticket: T) -> None: ...

    @abstractmethod
    def count(self) -> int: ...

    @abstractmethod
    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        """Up to `count` others within `radius`, nearest first, with `distance` set.

        Where there are choices, that includes the `toll`, which is the pair's price for them.
        """

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        """By the distance in the space alone."""
        return self.nearest(probe, count, radius)

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        """Up to `count` who go before the chosen one, the greatest lead first."""
        looked_at = _FEW * count
        while True:
            near = self.nearest(probe, looked_at, turn.radius)
            if len(near) < looked_at or looked_at >= _MOST_OF_A_CROWD or thins_out(near, turn):
                return in_turn_among(near, turn)[:count]
            looked_at *= _FEW

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        """As `nearest`, whatever the rules and the options say."""
        return self.nearest(probe, count, radius)

    def rivals(self, probe: T, count: int, radius: float) -> list[T]:
        """As `nearest`, whatever the rules say: those who want the same partners."""
        return self.neighbours(probe, count, radius)

    def seniors(self, probe: T, reach: float, enough: float) -> float:
        """Rivals ahead of it, up to `enough`. One at its place counts 1, and at `reach` nothing."""
        total = 0.0
        for rival in self.rivals(probe, _FEW * math.ceil(enough), reach):
            if rival.request.is_senior_to(probe.request):
                total += 1 - rival.distance / reach
        return total


def in_turn_among(near: list[T], turn: Turn) -> list[T]:
    found = [each for each in near if turn.gives_way_to(each.request, each.distance)]
    if len(found) > 1:
        found.sort(key=lambda t: (-turn.lead_of(t.request, t.distance), by_seniority(t.request)))
    return found


def thins_out(near: list[T], turn: Turn) -> bool:
    """Whether the last of them is too far for the differences in their seniority to matter."""
    first, last = math.inf, -math.inf
    for each in near:
        since = each.request.senior_since()
        first, last = min(first, since), max(last, since)
    return near[-1].distance - turn.distance > turn.weight * (last - first)
