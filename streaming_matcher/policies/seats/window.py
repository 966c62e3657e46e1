"""The baseline with seats: an older seed takes more distance, dearer roles and fewer players."""

import math
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import LAST_CHANCE_SHARE, Decisions
from streaming_matcher.policies.seats.bargain import MOST_OFFER, Bargain
from streaming_matcher.policies.seats.base import SeatsPolicy
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.stages import InRange, Seed, Stages
from streaming_matcher.policies.seniority import by_seniority
from streaming_matcher.timers.deadlines import NEVER, after

_ROUNDING: Final = 1e-6  # Seconds. Derived: over the rounding of a Unix time.
_MOST_SEEDS: Final = 24  # That a newcomer makes look again. By judgement: it bounds the work.
_MOST_AT_ONCE: Final = 250  # Seats, in the lobbies of one step. Derived: all those seeds in 5v5.


class _LastOffers(Bargain[Seed]):
    def __init__(self, brief: Brief, benches: Benches[Seed], last: Seed) -> None:
        super().__init__(brief, benches)
        self._last = last

    def offer_of(self, ticket: Seed) -> float:
        share = 1.0 if ticket is self._last else LAST_CHANCE_SHARE
        return share * min(ticket.request.terms.penalty, MOST_OFFER)


class SeatsWindow(SeatsPolicy[Seed]):
    """A game is a seed like any other. The oldest seed is tried first."""

    def __init__(
        self, referee: Referee, decisions: Decisions, clear_after: float | None, stages: Stages
    ) -> None:
        super().__init__(referee, decisions)
        self._clear_after = self._penalty if clear_after is None else clear_after
        self._stages = stages

    def join(self, request: Request, now: float) -> None:
        """Each seed that the newcomer may complete looks again: a few at once, and others next."""
        ticket = Seed(request, now)
        self._keep(ticket)
        seeds = self._benches.games_for(ticket, self._format.dearest_pair)
        if request.backfill is None and self._benches.could_seat(ticket):
            seeds += self._near(ticket, 2 * self._players, now)[:_MOST_SEEDS]
        chances = [(seed, self._first_chance(seed, request)) for seed in seeds] + [(ticket, now)]
        chances.sort(key=lambda chance: by_seniority(chance[0].request))
        looks_left = _MOST_AT_ONCE // self._players
        for seed, in_range_at in chances:
            if in_range_at > now or not looks_left:
                self._timers.set(seed, min(seed.due, max(in_range_at, now)))
            else:
                self._review(seed, now)
                looks_left -= 1
                if not ticket.is_indexed:
                    return

    def _new_ticket(self, request: Request, now: float) -> Seed:
        return Seed(request, now)

    def _last_bargain(self, ticket: Seed, is_flush: bool, now: float) -> Bargain[Seed]:
        return _LastOffers(Brief(self._referee, now), self._benches, ticket)

    def _review(self, seed: Seed, now: float) -> None:
        if not seed.is_indexed:
            return
        request, soonest = seed.request, NEVER
        seed.chances, seed.role_ages = [], []
        age = now - request.timestamp + _ROUNDING
        usher = InRange(Brief(self._referee, now), self._benches, self._stages, age)
        for plan in self._plans(seed, usher, math.inf, now):
            if plan is None and soonest != NEVER:
                break
            if plan is not None and plan.promise > age:
                soonest = min(soonest, plan.promise)
                break
            if plan is not None:
                if (draft := self._draft(seed, usher.in_range(plan), usher)) is not None:
                    self._start(draft, now)
                    return
                soonest = min(soonest, usher.next_change(plan))
                usher.brief.least = self._seats.min_players
        clear_due = self._clear_due(request, self._clear_after)
        if clear_due <= now:
            self._clear(seed, now)
            return
        due = min(request.timestamp + soonest, clear_due)
        if now < request.clearable_at() <= now + _ROUNDING:  # its age was rounded up past that
            due = request.clearable_at()
        self._timers.set(seed, max(due, after(now, 0.0)))

    def _first_chance(self, found: Seed, newcomer: Request) -> float:
        """The earliest time for a lobby with both. Some player pays at least an even toll."""
        toll = found.toll / (found.request.size + newcomer.size)
        age = self._stages.ranges.age_to_cover(found.distance - found.toll, toll)
        roles = 0
        for member in newcomer.members:
            roles |= self._seats.repertoire_of(member).mask
        return found.request.timestamp + max(age, found.age_of_next_chance(newcomer.size, roles))
