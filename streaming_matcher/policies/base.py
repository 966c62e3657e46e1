"""The protocol between a pool and its policy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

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
    def step(self, now: float) -> bool:
        """Do one short piece of what is due, with at most one decision. False if nothing was."""

    @abstractmethod
    def flush(self, now: float) -> None:
        """No more requests will come: settle all that can be settled."""

    def reconsider(self, request: Request, now: float) -> None:  # noqa: B027
        """Something that stood in this request's way is gone. Decides nothing yet."""

    def dismantle(self) -> Iterator[None]:
        """Once it is empty, and for good: breaks its cycles in steps, which frees its memory."""
        return iter(())

    def take_interventions(self) -> tuple[int, int]:
        """How many vetoes and forces a guard has made since the last call."""
        return 0, 0

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        """A picture of about `limit` waiting requests, with nothing that identifies one."""
        return {}


class Idle(Policy):
    """For a pool that is out of use, and whose requests are all held."""

    def add(self, request: Request, now: float) -> None:
        pass

    def remove(self, request: Request, now: float) -> None:
        pass

    def last_chance(self, request: Request, now: float) -> Request | None:
        return None

    def next_deadline(self) -> float:
        return math.inf

    def step(self, now: float) -> bool:
        return False

    def flush(self, now: float) -> None:
        pass
