"""Where a policy looks for a request's partners."""

from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.agreeable import AgreeablePartners
from streaming_matcher.policies.allowed import AllowedPartners
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.spaces.index import Index


class NearPartners(Partners[T]):
    """Where no rule stands in the way, the space's own index is the quickest."""

    def __init__(self, referee: Referee) -> None:
        self._index: Index[T] = referee.format.space.index()
        self._count = 0

    def add(self, ticket: T) -> None:
        self._index.add(ticket)
        self._count += 1

    def remove(self, ticket: T) -> None:
        self._index.remove(ticket)
        self._count -= 1

    def count(self) -> int:
        return self._count

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._index.nearest(probe, count, radius)


class PartnersBySide(Partners[T]):
    """Holds each side apart, and searches the other one."""

    def __init__(self, referee: Referee) -> None:
        self._opposite = referee.format.opposite
        self._sides: dict[str | None, Partners[T]] = {
            side: partners_in(referee, is_plain=False) for side in referee.format.sides
        }

    def add(self, ticket: T) -> None:
        self.own_side(ticket).add(ticket)

    def remove(self, ticket: T) -> None:
        self.own_side(ticket).remove(ticket)

    def count(self) -> int:
        return sum([side.count() for side in self._sides.values()])

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._other_side(probe).nearest(probe, count, radius)

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        return self._other_side(probe).nearest_at_any_price(probe, count, radius)

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        return self._other_side(probe).neighbours(probe, count, radius)

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        return self._other_side(probe).in_turn(probe, turn, count)

    def own_side(self, ticket: T) -> Partners[T]:
        return self._sides[ticket.request.terms.side]

    def _other_side(self, ticket: T) -> Partners[T]:
        return self._sides[self._opposite[ticket.request.terms.side]]


def partners_in_a_pair(referee: Referee) -> Partners[T]:
    format = referee.format
    if format.sides:
        return PartnersBySide(referee)
    return partners_in(referee, format.has_only_a_radius)


def partners_in(referee: Referee, is_plain: bool) -> Partners[T]:
    """A plain index keeps no rule but a radius, and no order among those at one place."""
    if referee.format.choices:
        return AgreeablePartners(referee, NearPartners if is_plain else AllowedPartners)
    return NearPartners(referee) if is_plain else AllowedPartners(referee)
