"""Holds each size of party apart, so that a crowd of one size never hides the size that fits."""

from operator import attrgetter

from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.allowed import AllowedPartners
from streaming_matcher.policies.partners import NearPartners
from streaming_matcher.policies.ticket import Partners, T

_by_distance = attrgetter("distance")


class PartnersBySize(Partners[T]):
    def __init__(self, referee: Referee) -> None:
        self.players = 0
        self._referee = referee
        self._sizes: dict[int, Partners[T]] = {}

    def add(self, ticket: T) -> None:
        size, referee = ticket.request.size, self._referee
        if size not in self._sizes:  # even a radius is a rule here, as it holds for every member
            has_rules = bool(referee.format.rules)
            self._sizes[size] = AllowedPartners(referee) if has_rules else NearPartners(referee)
        self._sizes[size].add(ticket)
        self.players += size

    def remove(self, ticket: T) -> None:
        self._sizes[ticket.request.size].remove(ticket)
        self.players -= ticket.request.size

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        """Of each size, as many as hold `count` players."""
        found: list[T] = []
        for size, partners in self._sizes.items():
            found += partners.nearest(probe, count // size, radius)
        found.sort(key=_by_distance)
        return found
