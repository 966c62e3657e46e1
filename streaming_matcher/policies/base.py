"""The protocol between a pool and its policy."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.request import Request
from streaming_matcher.policies.patience import Patience
from streaming_matcher.timers.deadlines import NEVER

# Of a penalty, which a last chance spares each partner. Two clears would cost two penalties, but
# the partner may yet do better than a clear. By judgement: halfway between none and all.
LAST_CHANCE_SHARE: Final = 0.5


class Decisions(ABC):
    """Where a policy reports them, once it has let go of the requests."""

    @abstractmethod
    def match(self, line_up: LineUp, now: float) -> None: ...

    @abstractmethod
    def clear(self, request: Request, now: float) -> None: ...

    def patience_of(self, request: Request) -> Patience | None:
        """What has been seen of its kind's patience, where giving up has a price."""
        return None


class Policy(ABC):
    """Holds the waiting requests, with whatever it knows of each. It is told the time.

    It learns of each request once, as that arrives. A request may join later than that, or several
    times, or after a restart, and joining teaches nothing.

    A request that replaces a waiting one is no arrival. On Kafka, each arrival counts at the time
    when it is taken in, so a backlog looks like a burst. A transaction can end between any two
    steps, so `step` must be short, and leave the rest to the next one.
    """

    def learn(self, request: Request, now: float) -> None:  # noqa: B027
        """Counts an arrival, and decides nothing."""

    @abstractmethod
    def join(self, request: Request, now: float) -> None:
        """Lets a request wait, or decides on it at once."""

    def join_quietly(self, request: Request, now: float) -> None:
        """For one of a crowd that joins at once. A decision may then wait for `reconsider`."""
        self.join(request, now)

    def arrive(self, request: Request, now: float) -> None:
        """Both at once, which is the usual case. A policy may save work there."""
        self.learn(request, now)
        self.join(request, now)

    @abstractmethod
    def remove(self, request: Request, now: float) -> None:
        """Forget a waiting request, and decide nothing."""

    @abstractmethod
    def last_chance(self, request: Request, now: float) -> LineUp | None:
        """For a removed request that would be cleared otherwise. It removes the others too."""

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

    def around(self, request: Request, most: int, now: float) -> tuple[float | None, int]:
        """The distance to the nearest whom it may meet, and how many are nearer, up to `most`."""
        return None, 0

    def could_start(self, request: Request, now: float) -> bool:
        """Whether it has a lawful match among those who wait, given that it has a nearest."""
        return True

    def missing_roles(self, request: Request, now: float) -> list[int]:
        """Those in which one more player would bring its match nearer."""
        return []

    def rivals_of(self, request: Request) -> float:
        """How many of its own side or role are ahead of it, where the policy counts them."""
        return 0.0

    def is_giving_up_on(self, request: Request, now: float) -> bool:
        """Whether, as things stand, it will be cleared whatever its value."""
        return False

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

    def join(self, request: Request, now: float) -> None:
        pass

    def remove(self, request: Request, now: float) -> None:
        pass

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        return None

    def next_deadline(self) -> float:
        return NEVER

    def step(self, now: float) -> bool:
        return False

    def flush(self, now: float) -> None:
        pass


class Broken(Idle):
    """In place of one that failed during another pool's step."""

    def __init__(self, error: Exception) -> None:
        self._error = error

    def next_deadline(self) -> float:
        raise self._error


def last_chance_radius(request: Request, format: Format) -> float:
    """How far away the other of a pair may be, for a match to beat a clear."""
    partner = format.terms_of(format.opposite[request.terms.side])
    return min(request.terms.penalty + LAST_CHANCE_SHARE * partner.penalty, format.dearest_pair)
