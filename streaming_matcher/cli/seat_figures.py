"""What a replay did with roles, empty seats and backfills, summed up."""

from collections.abc import Iterator, Mapping

from streaming_matcher.evaluation.seat_tally import SeatTally
from streaming_matcher.model.format import Format
from streaming_matcher.model.seats import Seats
from streaming_matcher.pools.ledger import Booking


class SeatFigures:
    def __init__(self, formats: Mapping[str, Format]) -> None:
        self.pools = {name: f.seats for name, f in formats.items() if not f.seats.are_plain}
        self._tallies = {name: SeatTally() for name in self.pools}
        self._role_cost = self._empty_cost = 0.0

    def add(self, booking: Booking) -> None:
        if (pool := booking.event.pool) in self.pools:
            self._tallies[pool].note(booking, self.pools[pool])
            self._role_cost += booking.cost.role
            self._empty_cost += booking.cost.empty

    def costs(self) -> dict[str, float]:
        """The parts of the total cost that some pool has, each under the words for it."""
        costs = {}
        if any(seats.roles for seats in self.pools.values()):
            costs["role cost"] = self._role_cost
        if any(seats.may_be_short for seats in self.pools.values()):
            costs["for empty seats"] = self._empty_cost
        return costs

    def lines(self) -> list[str]:
        return [
            f"pool {name!r}: {line}"
            for name, tally in sorted(self._tallies.items())
            for line in _lines(tally, self.pools[name])
        ]


def _lines(tally: SeatTally, seats: Seats) -> Iterator[str]:
    if tally.players:
        waits = {role: tally.mean_wait_as(role) for role in seats.roles if tally.players[role]}
        shown = ", ".join(f"{role!r} {wait:,.1f} s" for role, wait in waits.items())
        yield f"mean wait by the role that players got: {shown}"
    if tally.new_matches:
        yield (
            f"{tally.short_matches:,} of {tally.new_matches:,} new match(es) started short, "
            f"with {tally.empty_seats:,} empty seat(s) in all"
        )
    if tally.backfills:
        yield (
            f"{tally.backfills:,} backfill(s): {tally.matched_backfills:,} matched, with "
            f"{tally.newcomers:,} newcomer(s), and {tally.cleared_backfills:,} cleared; "
            f"mean wait {tally.backfill_wait / tally.backfills:,.1f} s"
        ) + (f"; {tally.replaced_backfills:,} more replaced" if tally.replaced_backfills else "")
