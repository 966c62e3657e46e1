"""The protocol between a pool and its policy."""

from abc import ABC, abstractmethod

from streaming_matcher.request import Request
from streaming_matcher.spaces.base import Space
from streaming_matcher.spaces.index import Index


class Outcomes(ABC):
    """Where a policy reports its decisions, once it has let go of the requests."""

    @abstractmethod
    def match(self, a: Request, b: Request, now: float) -> None: ...

    @abstractmethod
    def clear(self, request: Request, now: float) -> None: ...

    @abstractmethod
    def may_meet(self, a: Request, b: Request) -> bool:
        """Whether the pool's limits and rules allow this match."""

    def partner_index(self, space: Space) -> Index:
        """For tickets. A search of it finds no one whom a rule forbids."""
        return space.index()


class Policy(ABC):
    """Holds the waiting requests. It is told the time, and may decide inside any call."""

    @abstractmethod
    def add(self, request: Request, now: float) -> None: ...

    @abstractmethod
    def remove(self, request: Request, now: float) -> None:
        """Forget a waiting request, and decide nothing."""

    @abstractmethod
    def last_chance(self, request: Request, now: float) -> Request | None:
        """Remove and return a partner for a removed request that would be cleared otherwise."""

    @abstractmethod
    def next_deadline(self) -> float:
        """Nothing happens before this time unless a request comes or goes."""

    @abstractmethod
    def advance(self, now: float) -> None:
        """Decide everything that is due."""

    @abstractmethod
    def flush(self, now: float) -> None:
        """No more requests will come: settle all that can be settled."""

    def reconsider(self, request: Request, now: float) -> None:  # noqa: B027
        """Something that stood in this request's way is gone. Decides nothing yet."""

    def take_interventions(self) -> tuple[int, int]:
        """How many vetoes and forces a guard has made since the last call."""
        return 0, 0

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        """A picture of about `limit` waiting requests, with nothing that identifies one."""
        return {}
