"""A waiting request, as the policies that look up near neighbours keep it."""

from abc import ABC, abstractmethod
from typing import Final, Generic, TypeVar

from streaming_matcher.model.request import Request
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.spaces.index import Place

# Of one partner, where no rule keeps them from each other. By judgement: more would have matched.
_SUITORS: Final = 4


class Ticket(Place):
    """A policy that knows more of a request extends this. `due` is when to look at it again."""

    __slots__ = ("is_indexed", "joined", "request")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request.point)
        self.request = request
        self.joined = min(request.joined, now)
        self.is_indexed = False


T = TypeVar("T", bound=Ticket)


class Partners(ABC, Generic[T]):
    """The waiting tickets. A search finds none whom a rule forbids the probe to meet."""

    @abstractmethod
    def add(self, ticket: T) -> None: ...

    @abstractmethod
    def remove(self, ticket: T) -> None: ...

    @abstractmethod
    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        """Up to `count` others within `radius`, nearest first, with `distance` set."""

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        """Up to `count` who go before the chosen one, the greatest lead first."""
        first = first_among(self.nearest(probe, _SUITORS, turn.radius), turn)
        return [] if first is None else [first]

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        """As `nearest`, whatever the rules say."""
        return self.nearest(probe, count, radius)


def first_among(found: list[T], turn: Turn) -> T | None:
    first: T | None = None
    most = 0.0
    for other in found:
        lead = turn.lead_of(other.request, other.distance)
        if lead > most or (
            lead == most and (first is None or other.request.is_senior_to(first.request))
        ):
            first, most = other, lead
    return first
