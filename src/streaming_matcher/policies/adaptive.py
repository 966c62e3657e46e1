from streaming_matcher.policies.arrivals import Arrivals, P
from streaming_matcher.policies.base import Outcomes, Request, Terms
from streaming_matcher.policies.indexed import IndexedPolicy, Seat
from streaming_matcher.policies.timers import NEVER

P.update(growth=0.1, late=4.0, review=4.0, cand=4, accept=1.0, pick=1.0, clear=1.0)


class Adaptive(IndexedPolicy):
    def __init__(self, terms: Terms, outcomes: Outcomes) -> None:
        super().__init__(terms, outcomes)
        self._arrivals = Arrivals(terms)

    def add(self, request: Request, now: float) -> None:
        seat = self._new_seat(request, now)
        seat.value = self._arrivals.value_at(seat.entry, now)
        self._arrivals.record(seat.entry, seat.value, now)
        self._review(seat, now)

    def advance(self, now: float) -> None:
        while (seat := self._timers.pop_due(now)) is not None:
            seat.value = self._arrivals.value_at(seat.entry, now)
            self._review(seat, now)

    def _review(self, seat: Seat, now: float) -> None:
        penalty = self._terms.penalty
        first_due, best, best_score = NEVER, None, NEVER
        for entry in self._index.nearest(
            seat.entry, int(P["cand"]), min(2 * penalty, self._terms.max_distance)
        ):
            other = entry.item
            due = (
                (entry.distance - P["accept"] * (seat.value + other.value)) / P["growth"]
                + seat.entered
                + other.entered
            ) / 2
            if entry.distance <= P["accept"] * (seat.value + other.value) or due <= now:
                score = entry.distance - P["pick"] * other.value
                if score < best_score:
                    best, best_score = other, score
            first_due = min(first_due, due)
        clear_due = seat.entered + P["late"] * penalty
        if best is not None:
            self._match(seat, best, now)
        elif seat.value >= penalty * P["clear"] or clear_due <= now:
            self._outcomes.clear(self._unseat(seat), now)
        else:
            if seat.request.seat is None:
                self._sit(seat)
            review = now + max(P["review"] * seat.value, 0.0)
            self._timers.set(
                seat,
                min(first_due, clear_due, review)
                if penalty != NEVER or self._index.size > 1
                else NEVER,
            )
