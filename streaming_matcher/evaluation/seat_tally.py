"""What a run's outcomes did with roles, empty seats and backfills, in memory that does not grow."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from streaming_matcher.model.seats import Seats
from streaming_matcher.pools.endings import REPLACED, ending_of
from streaming_matcher.pools.events import Cleared, ServedGame, TeamMatch
from streaming_matcher.pools.ledger import Booking


@dataclass
class SeatTally:
    # By the role that they got: the matched players, and their waits through any resends.
    players: Counter[str] = field(default_factory=Counter)
    waits: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    new_matches: int = 0
    short_matches: int = 0
    empty_seats: int = 0
    backfills: int = 0  # but for those that were replaced
    replaced_backfills: int = 0
    matched_backfills: int = 0
    cleared_backfills: int = 0
    backfill_wait: float = 0.0
    newcomers: int = 0  # the players who were sent to a running game

    def note(self, booking: Booking, seats: Seats) -> None:
        event = booking.event
        if booking.cast is not None:
            names = list(seats.roles)
            for request, roles in booking.cast.roles.items():
                for role in roles:
                    self.players[names[role]] += 1
                    self.waits[names[role]] += event.time - request.sought_since()
        players = 0
        for request, shown in zip(booking.requests, event.requests, strict=True):
            if not isinstance(shown, ServedGame):
                players += request.size
            elif ending_of(event) == REPLACED:
                self.replaced_backfills += 1
            else:
                self.backfills += 1
                self.backfill_wait += event.time - request.sought_since()
                self.cleared_backfills += isinstance(event, Cleared)
        if isinstance(event, TeamMatch) and isinstance(event.game, str):
            self.matched_backfills += 1
            self.newcomers += players
        elif isinstance(event, TeamMatch) and seats.may_be_short:
            self.new_matches += 1
            self.short_matches += players < seats.players
            self.empty_seats += seats.players - players

    def mean_wait_as(self, role: str) -> float | None:
        return self.waits[role] / self.players[role] if self.players[role] else None

    def __add__(self, other: "SeatTally") -> "SeatTally":
        waits = defaultdict(float, self.waits)
        for role, wait in other.waits.items():
            waits[role] += wait
        rest = {key: own + vars(other)[key] for key, own in vars(self).items() if key != "waits"}
        return SeatTally(waits=waits, **rest)
