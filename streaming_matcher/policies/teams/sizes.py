"""Holds each size of party apart, so that a crowd of one size never hides the size that fits."""

from operator import attrgetter

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.seats import Seats
from streaming_matcher.policies.partners import partners_in
from streaming_matcher.policies.seniority import SENIORITY_WEIGHT, UNNOTICED, Turn, by_seniority
from streaming_matcher.policies.teams.packing import could_fill
from streaming_matcher.policies.ticket import Partners, T

_by_distance = attrgetter("distance")


class PartnersBySize(Partners[T]):
    def __init__(self, referee: Referee) -> None:
        self.players = 0
        self._referee = referee
        self._seats = referee.format.seats
        self._sizes: dict[int, Partners[T]] = {}
        self._counts = [0] * self._seats.team_size

    def add(self, ticket: T) -> None:
        size, referee = ticket.request.size, self._referee
        if size not in self._sizes:
            # Even a radius needs more than a plain index, as it holds for every member.
            self._sizes[size] = partners_in(referee, is_plain=not referee.format.pair_rules)
        self._sizes[size].add(ticket)
        self._counts[size - 1] += 1
        self.players += size

    def remove(self, ticket: T) -> None:
        size = ticket.request.size
        self._sizes[size].remove(ticket)
        self._counts[size - 1] -= 1
        self.players -= size

    def count(self) -> int:
        return sum(self._counts)

    def could_seat(self, ticket: T) -> bool:
        """Whether the sizes of all who wait add up to a lobby with it, wherever they are."""
        size = ticket.request.size
        if self.players + (0 if ticket.is_indexed else size) < self._seats.players:
            return False
        if self._counts[0] >= self._seats.players:
            return True
        others = list(self._counts)
        others[size - 1] -= ticket.is_indexed
        return could_fill(self._seats, size, others)

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        """The nearest requests of each size, as many as hold `count` players."""
        found: list[T] = []
        for size, partners in self._sizes.items():
            spare = size > 1 and self._may_crowd(size)  # such a party weighs on a team's balance
            found += partners.nearest(probe, count // size + spare, radius)
        found.sort(key=_by_distance)
        return found

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        found: list[T] = []
        for partners in self._sizes.values():
            found += partners.nearest_at_any_price(probe, count, radius)
        return sorted(found, key=_by_distance)[:count]

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        found: list[T] = []
        for partners in self._sizes.values():
            found += partners.neighbours(probe, count, radius)
        return sorted(found, key=_by_distance)[:count]

    def seniors_behind(self, probe: T, near: list[T], leeway: float, now: float) -> list[T]:
        """Those whom a crowd has kept out of the nearest, though they would go before them."""
        found: list[T] = []
        for size, partners in self._sizes.items():
            needed = (self._seats.players - probe.request.size) // size
            if self._counts[size - 1] <= needed + 1 or not self._may_crowd(size):
                continue
            same = [other for other in near if other.request.size == size]
            if len(same) > needed > 0 and _looks_like_a_crowd(same, now):
                last = same[needed - 1]
                newest = max([each.request for each in same[:needed]], key=by_seniority)
                radius = min(last.distance + leeway, self._referee.format.dearest_pair)
                turn = Turn(newest, last.distance, SENIORITY_WEIGHT, radius)
                found += [t for t in partners.in_turn(probe, turn, needed) if t not in same]
        return sorted(found, key=_by_distance)

    def _may_crowd(self, size: int) -> bool:
        """Whether many of this size can wait at one place, without making a lobby of their own."""
        format = self._referee.format
        return format.limits_lobbies or self._seats.team_size % size != 0


def sizes_add_up(seats: Seats, seed: T, others: list[T]) -> bool:
    """Whether the seed and some of the others could fill every team."""
    counts = [0] * seats.team_size
    for other in others:
        counts[other.request.size - 1] += 1
    return could_fill(seats, seed.request.size, counts)


def _looks_like_a_crowd(same: list[T], now: float) -> bool:
    """In a busy pool that flows, nobody near has waited, and no two are at one place."""
    is_tied = same[-2].distance == same[-1].distance
    return is_tied or any(now - each.request.senior_since() >= UNNOTICED for each in same)
