"""The stages of a widening window with seats, and the lobby that they allow a seed at its age."""

import math
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.policies.ranges import Ranges
from streaming_matcher.policies.seats.bargain import Usher
from streaming_matcher.policies.seats.benches import Benches
from streaming_matcher.policies.seats.brief import Brief
from streaming_matcher.policies.seats.draft import Draft
from streaming_matcher.policies.teams.lobby import Candidate
from streaming_matcher.policies.teams.plans import Plan
from streaming_matcher.policies.ticket import Ticket

_MOST_FORESEEN: Final = 6  # Newcomers. By judgement: after so many, a seed looks again in any case.


class Seed(Ticket):
    __slots__ = ("chances", "role_ages")

    def __init__(self, request: Request, now: float) -> None:
        super().__init__(request, now)
        # The age before which it has no lobby, even with each further newcomer. The next is last.
        self.chances: list[float] = []
        self.role_ages: list[float] = []  # before which each lacks players, unless one comes

    def age_of_next_chance(self, newcomers: int, roles: int) -> float:
        """`roles` is the mask of those that they accept."""
        del self.chances[max(0, len(self.chances) - newcomers + 1) :]
        age = self.chances.pop() if self.chances else 0.0
        for role in range(len(self.role_ages)):
            if roles >> role & 1:
                self.role_ages[role] = 0.0
            age = max(age, self.role_ages[role])
        return age


class Stages:
    """Besides the `ranges`: one for a role's price, and the ages at which seats may stay empty."""

    def __init__(
        self, ranges: Ranges, role_start: float, role_growth: float, after: float, every: float
    ) -> None:
        self.ranges = ranges
        self._role_start = role_start
        self._role_growth = role_growth
        self._short_after = after
        self._short_every = every

    def role_range(self, age: float) -> float:
        return self._role_start + self._role_growth * age

    def age_for_role(self, price: float) -> float:
        return (price - self._role_start) / self._role_growth

    def age_for_empty(self, seats: int) -> float:
        return self._short_after + (seats - 1) * self._short_every if seats else 0.0


class InRange(Usher[Seed]):
    """The best plan is the one whose lobby could first be within the ranges."""

    def __init__(self, brief: Brief, benches: Benches[Seed], stages: Stages, age: float) -> None:
        super().__init__(brief, benches)
        self._stages = stages
        self._age = age
        brief.role_range = stages.role_range(age)

    def promise_of(self, plan: Plan[Seed]) -> float:
        """The seed's age at which enough players are in range, in all and in each role."""
        ages, by_role = self._ages_under(plan)
        seed = plan.seed
        if not plan.choices:  # so it has everyone in it
            more = range(min(_MOST_FORESEEN, self._seats.players), 0, -1)
            seed.role_ages = []
            seed.chances = [self._age_with(count, seed.request, ages, by_role) for count in more]
            seats, is_game = self._seats, seed.request.backfill is not None
            for role, wanted in enumerate([] if is_game else seats.open_by_role(None)):
                needed = wanted - (seats.players - seats.min_players)
                seed.role_ages.append(_age_of_enough(by_role[role], needed))
        own_age = self._stages.ranges.age_to_cover(0.0, plan.own_toll)
        return max(own_age, self._age_with(0, seed.request, ages, by_role))

    def least_promise(self, plan: Plan[Seed], own_toll: float) -> float:
        return max(plan.promise, self._stages.ranges.age_to_cover(0.0, own_toll))

    def next_change(self, plan: Plan[Seed]) -> float:
        """The next age at which it has more to pick from, or needs fewer."""
        ages = [age for each in self._ages_under(plan)[1] for age in each]
        for empty in range(1, self._seats.players - self._seats.min_players + 1):
            ages.append(self._age_for_empty(empty, plan.seed.request))
        return min([age for age in ages if age > self._age], default=math.inf)

    def in_range(self, plan: Plan[Seed]) -> list[Seed]:
        """It adopts the plan, and lets as many seats stay empty as the seed's age does."""
        brief, seed = self.brief, plan.seed.request
        brief.least = self._seats.players
        while brief.least > self._seats.min_players and (
            self._age_for_empty(self._seats.players - brief.least + 1, seed) <= self._age
        ):
            brief.least -= 1
        return [each for each in plan.adopt() if self._age_for(each) <= self._age]

    def fill(self, seed: Seed, takers: list[Seed]) -> Draft | None:
        """As many as it can, the nearest first."""
        candidates = [Candidate(each.request, each.distance + each.toll) for each in takers]
        draft = self._begin(seed.request, candidates)
        if draft is None:
            return None
        draft.fill_by_price()
        return draft.cut([0.0] * len(draft.newcomers))

    def _age_with(
        self, more: int, seed: Request, ages: list[float], by_role: list[list[float]]
    ) -> float:
        """The seed's age at its first lobby, if `more` came who are in range for every role."""
        seats, wanted = self._seats, self._seats.open_by_role(seed.backfill)
        if seed.backfill is not None:
            first = [each[0] for role, each in enumerate(by_role) if each and wanted[role]]
            return 0.0 if more else min(first, default=math.inf)
        soonest = math.inf
        for players in range(min(seats.players, len(ages) + more), seats.min_players - 1, -1):
            empty = seats.players - players
            age = max(ages[max(0, players - 1 - more)], self._age_for_empty(empty, seed))
            for role, each in enumerate(by_role):
                age = max(age, _age_of_enough(each, wanted[role] - empty - more))
            soonest = min(soonest, age)
        return soonest

    def _age_for(self, other: Seed) -> float:
        return self._stages.ranges.age_to_cover(other.distance, other.toll)

    def _age_for_empty(self, seats: int, seed: Request) -> float:
        age = self._stages.age_for_empty(seats)
        return max(age, seed.terms.earliest_clear) if seats else age

    def _ages_under(self, plan: Plan[Seed]) -> tuple[list[float], list[list[float]]]:
        """The sorted ages at which the players come in range: at all, and for each role."""
        ages: list[float] = []
        by_role: list[list[float]] = [[] for _ in self._seats.role_seats]
        if plan.seed.request.backfill is None:
            self._add_ages(plan.seed.request, 0.0, ages, by_role)
        for at, other in enumerate(plan.takers):
            age = self._stages.ranges.age_to_cover(other.distance, plan.tolls[at])
            self._add_ages(other.request, age, ages, by_role)
        for each in (ages, *by_role):
            each.sort()
        return ages, by_role

    def _add_ages(
        self, request: Request, age: float, ages: list[float], by_role: list[list[float]]
    ) -> None:
        for member in request.members:
            ages.append(age)
            own = self._seats.repertoire_of(member)
            for role in own.roles:
                by_role[role].append(max(age, self._stages.age_for_role(own.prices[role])))


def _age_of_enough(ages: list[float], needed: int) -> float:
    if needed <= 0:
        return 0.0
    return ages[needed - 1] if needed <= len(ages) else math.inf
