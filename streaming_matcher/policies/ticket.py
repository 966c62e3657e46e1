"""A waiting request, as the policies that look up near neighbours keep it."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from streaming_matcher.model.request import Request
from streaming_matcher.spaces.index import Place


class Ticket(Place):
    """A policy that knows more of a request extends this. `due` is when to look at it again."""

    __slots__ = ("is_indexed", "joined", "request")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request.point)
        self.request = request
        self.joined = now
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
