"""Where a policy looks for a request's partners."""

from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.allowed import AllowedPartners
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.spaces.index import Index


class NearPartners(Partners[T]):
    """Where no rule stands in the way, the space's own index is the quickest."""

    def __init__(self, referee: Referee) -> None:
        self._index: Index[T] = referee.format.space.index()

    def add(self, ticket: T) -> None:
        self._index.add(ticket)

    def remove(self, ticket: T) -> None:
        self._index.remove(ticket)

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._index.nearest(probe, count, radius)


class PartnersBySide(Partners[T]):
    """Holds each side apart, and searches the other one."""

    def __init__(self, referee: Referee) -> None:
        self._opposite = referee.format.opposite
        self._sides: dict[str | None, AllowedPartners[T]] = {
            side: AllowedPartners(referee) for side in referee.format.sides
        }

    def add(self, ticket: T) -> None:
        self.own_side(ticket).add(ticket)

    def remove(self, ticket: T) -> None:
        self.own_side(ticket).remove(ticket)

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._other_side(probe).nearest(probe, count, radius)

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        return self._other_side(probe).neighbours(probe, count, radius)

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        return self._other_side(probe).in_turn(probe, turn, count)

    def own_side(self, ticket: T) -> AllowedPartners[T]:
        return self._sides[ticket.request.terms.side]

    def _other_side(self, ticket: T) -> AllowedPartners[T]:
        return self._sides[self._opposite[ticket.request.terms.side]]


def partners_in_a_pair(referee: Referee) -> Partners[T]:
    format = referee.format
    if format.sides:
        return PartnersBySide(referee)
    return NearPartners(referee) if format.goes_by_distance_alone else AllowedPartners(referee)
