"""What outcomes say of seats: who got which role, the seats left empty, and those refilled."""

from streaming_matcher.model.line_up import Cast
from streaming_matcher.model.request import Request
from streaming_matcher.model.seats import Seats
from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.histogram import COST_BOUNDS, Histogram
from streaming_matcher.pools.endings import ending_of
from streaming_matcher.pools.events import Cleared, Outcome, TeamMatch


class RoleTotals:
    """Of the players who were matched in one role."""

    def __init__(self) -> None:
        self.waits = Histogram(COST_BOUNDS)
        self.fallbacks = 0  # those to whom another role was cheaper

    def absorb(self, other: "RoleTotals") -> None:
        self.waits.absorb(other.waits)
        self.fallbacks += other.fallbacks


class BackfillTotals:
    def __init__(self) -> None:
        self.endings = Endings()
        self.seats_filled = 0
        self.seats_cleared = 0  # that the cleared ones had asked for

    def add(self, event: Outcome, game: Request) -> None:
        self.endings.add(ending_of(event), game, event.time)
        if isinstance(event, TeamMatch):
            self.seats_filled += game.size - count_in(event.open_seats)
        elif isinstance(event, Cleared):
            self.seats_cleared += game.size

    def absorb(self, other: "BackfillTotals") -> None:
        self.endings.absorb(other.endings)
        self.seats_filled += other.seats_filled
        self.seats_cleared += other.seats_cleared


class SeatTotals:
    def __init__(self) -> None:
        self.roles: dict[str, RoleTotals] = {}
        self.full_starts = 0  # new matches, which a game's refill is not
        self.short_starts = 0
        self.empty_seats = 0
        self.backfills = BackfillTotals()

    def add_start(self, empty_seats: int) -> None:
        self.empty_seats += empty_seats
        if empty_seats:
            self.short_starts += 1
        else:
            self.full_starts += 1

    def add_cast(self, cast: Cast, seats: Seats, time: float) -> None:
        names = list(seats.roles)
        for request, roles in cast.roles.items():
            for at, member in enumerate(cast.members[request]):
                role, own = roles[at], seats.repertoire_of(member)
                if names[role] not in self.roles:
                    self.roles[names[role]] = RoleTotals()
                totals = self.roles[names[role]]
                totals.waits.observe_wait(time - request.sought_since(), request.terms.max_wait)
                if own.prices[role] > own.least:
                    totals.fallbacks += 1

    def set_roles(self, names: list[str]) -> None:
        """One that the pool had before keeps its counts."""
        self.roles = {name: self.roles.get(name) or RoleTotals() for name in names}

    def absorb(self, other: "SeatTotals") -> None:
        for name, totals in other.roles.items():
            if name in self.roles:  # a reload may have removed it
                self.roles[name].absorb(totals)
        self.full_starts += other.full_starts
        self.short_starts += other.short_starts
        self.empty_seats += other.empty_seats
        self.backfills.absorb(other.backfills)


def count_in(field: object) -> int:
    """The number in an event's optional field, or 0 where that is left out."""
    return field if isinstance(field, int) else 0
