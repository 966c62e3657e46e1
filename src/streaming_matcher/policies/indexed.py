"""The base of every policy that looks up near neighbours rather than a tree's stilts."""

from itertools import islice
from typing import Final

from streaming_matcher.policies.base import Outcomes, Policy, Request
from streaming_matcher.policies.terms import Terms
from streaming_matcher.policies.timers import NEVER, Timed, Timers
from streaming_matcher.spaces.index import Entry

NEIGHBOURS: Final = 8  # how many of the nearest waiting requests a baseline weighs up


class Seat(Timed):
    """A waiting request. `due` is when to look at it again."""

    __slots__ = ("entered", "entry", "request", "value")

    def __init__(self, request: Request, now: float) -> None:
        self.due = NEVER
        self.request = request
        self.entry = Entry(self, request.point)
        self.entered = now
        self.value = 0.0


class IndexedPolicy(Policy):
    def __init__(self, terms: Terms, outcomes: Outcomes) -> None:
        self._terms = terms
        self._outcomes = outcomes
        self._index = terms.space.index()
        self._seats: dict[Seat, None] = {}  # oldest first
        self._timers = Timers()

    def remove(self, request: Request, now: float) -> None:
        self._unseat(request.seat)

    def last_chance(self, request: Request, now: float) -> Request | None:
        probe = Entry(None, request.point)
        nearest = self._index.nearest(probe, 1, self._terms.last_chance_radius())
        return self._unseat(nearest[0].item) if nearest else None

    def next_deadline(self) -> float:
        return self._timers.earliest()

    def flush(self, now: float) -> None:
        for seat in list(self._seats):
            if seat not in self._seats:
                continue
            nearest = self._index.nearest(seat.entry, 1, self._terms.last_chance_radius())
            if nearest:
                self._match(seat, nearest[0].item, now)
            elif self._terms.penalty != NEVER:
                self._outcomes.clear(self._unseat(seat), now)

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        seats = list(islice(self._seats, limit))
        places = [self._terms.space.axes(seat.request.point)[0] for seat in seats]
        origin = min(places, default=0.0)
        return {
            "seats": [
                {"at": place - origin, "reach": seat.value, "wait": now - seat.request.timestamp}
                for seat, place in zip(seats, places, strict=True)
            ]
        }

    def _sit(self, seat: Seat) -> None:
        seat.request.seat = seat
        self._seats[seat] = None
        self._index.add(seat.entry)

    def _unseat(self, seat: Seat) -> Request:
        """Also takes a newcomer that never sat down."""
        if seat.request.seat is not None:
            del self._seats[seat]
            self._index.remove(seat.entry)
        seat.due = NEVER
        seat.request.seat = seat.entry.item = None  # no cycle is left for the garbage collector
        return seat.request

    def _match(self, a: Seat, b: Seat, now: float) -> None:
        self._outcomes.match(self._unseat(b), self._unseat(a), now)
