"""A lobby must share its options, so those are picked first, and then its players.

A *plan* is one option of each choice, with those near a seed who accept them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from operator import attrgetter
from typing import Final, Generic

from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.shelves import ANY
from streaming_matcher.policies.ticket import T

# Plans that are extended by a choice. By judgement: it bounds the work, and ordinary pools need few.
_MOST_STEPS: Final = 48
_MOST_OPTIONS: Final = 16  # That a seed who accepts anything tries. By judgement, likewise.

_by_promise = attrgetter("promise")


class Plan(Generic[T]):
    def __init__(self, seed: T, own_toll: float, choices: int) -> None:
        self.seed = seed
        self.own_toll = own_toll  # all tolls are for each player
        self.choices = choices  # that it has an option for
        self.takers: list[T] = []
        self.tolls: list[float] = []
        self.promise = 0.0  # the less, the better

    def adopt(self) -> list[T]:
        """Returns the takers. They and the seed have their `toll` set."""
        self.seed.toll = self.own_toll
        for at, ticket in enumerate(self.takers):
            ticket.toll = self.tolls[at]
        return self.takers

    def with_option(self, option: str, price: float, needed: int) -> "Plan[T] | None":
        """For its next choice. None where too few players would be left."""
        seed, choice = self.seed, self.choices
        plan = Plan(seed, self.own_toll + price / seed.request.size, choice + 1)
        for at, ticket in enumerate(self.takers):
            request = ticket.request
            options = request.wishes[choice]
            toll = 0.0 if options is None else options.get(option)
            if toll is not None:
                plan.takers.append(ticket)
                plan.tolls.append(self.tolls[at] + toll / request.size)
                needed -= request.size
        return plan if needed <= 0 else None


class Appraiser(ABC, Generic[T]):
    @abstractmethod
    def promise_of(self, plan: Plan[T]) -> float:
        """A quick guess at how good its best lobby is."""


def plans_for(
    seed: T, near: list[T], needed: int, most_toll: float, appraiser: Appraiser[T]
) -> Iterator[Plan[T]]:
    """Each with at least `needed` players besides the seed's, and the most promising first."""
    everyone, wishes = Plan(seed, 0.0, 0), seed.request.wishes
    everyone.takers, everyone.tolls = near, [0.0] * len(near)
    pending, steps = [everyone], 0
    while pending and steps < _MOST_STEPS:
        plan = pending.pop()
        if plan.choices == len(wishes):
            yield plan
            continue
        steps += 1
        extended = []
        for option, price in (wishes[plan.choices] or _commonest(plan)).items():
            if plan.own_toll + price / seed.request.size > most_toll:
                break
            if (each := plan.with_option(option, price, needed)) is not None:
                extended.append(each)
        for each in extended if len(extended) > 1 else []:
            each.promise = appraiser.promise_of(each)
        pending += sorted(extended, key=_by_promise)[::-1]


def _commonest(plan: Plan[T]) -> Options:
    """Of its takers' options for the next choice, for a seed who has left that out."""
    players: dict[str, int] = {}
    for ticket in plan.takers:
        for option in ticket.request.wishes[plan.choices] or ():
            players[option] = players.get(option, 0) + ticket.request.size
    ranked = sorted(players, key=lambda option: -players[option])
    return dict.fromkeys(ranked[:_MOST_OPTIONS] or [ANY], 0.0)
