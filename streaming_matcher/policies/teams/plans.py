"""A lobby must share its options, so those are picked first, and then its players.

A *plan* is one option of each choice, with those near a seed who accept them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Final, Generic

from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.shelves import ANY
from streaming_matcher.policies.ticket import T

_MOST_STEPS: Final = 128  # Of the walk through plans. By judgement: it bounds the work.
_MOST_OPTIONS: Final = 16  # That a seed who accepts anything tries. By judgement, likewise.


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

    def with_option(self, option: str, own_toll: float, needed: int) -> "Plan[T] | None":
        """For its next choice. None where too few players would be left."""
        choice = self.choices
        plan = Plan(self.seed, own_toll, choice + 1)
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

    @abstractmethod
    def least_promise(self, plan: Plan[T], own_toll: float) -> float:
        """Of any plan that extends this one, and costs its seed so much in all."""


def plans_for(
    seed: T, near: list[T], needed: int, most_toll: float, appraiser: Appraiser[T]
) -> Iterator[Plan[T]]:
    """Each with at least `needed` players besides the seed's, and the most promising first."""
    everyone = Plan(seed, 0.0, 0)
    everyone.takers, everyone.tolls = near, [0.0] * len(near)
    everyone.promise = appraiser.promise_of(everyone)
    path, steps = [_extensions(everyone, needed, most_toll, appraiser)], 0
    while path and steps < _MOST_STEPS:
        plan = next(path[-1], None)
        steps += 1
        if plan is None:
            path.pop()
        elif plan.choices < len(seed.request.wishes):
            path.append(_extensions(plan, needed, most_toll, appraiser))
        else:
            yield plan


def _extensions(
    plan: Plan[T], needed: int, most_toll: float, appraiser: Appraiser[T]
) -> Iterator[Plan[T]]:
    """By its next choice. The seed's dearer options are looked at only if they could be next."""
    request = plan.seed.request
    ready: list[Plan[T]] = []  # the best last
    for option, price in (request.wishes[plan.choices] or _commonest(plan)).items():
        own_toll = plan.own_toll + price / request.size
        if own_toll > most_toll:
            break
        while ready and ready[-1].promise <= appraiser.least_promise(plan, own_toll):
            yield ready.pop()
        extended = plan.with_option(option, own_toll, needed)
        if extended is not None:
            extended.promise = appraiser.promise_of(extended)
            at = 0
            while at < len(ready) and ready[at].promise > extended.promise:
                at += 1
            ready.insert(at, extended)
    while ready:
        yield ready.pop()


def _commonest(plan: Plan[T]) -> Options:
    """Of its takers' options for the next choice, for a seed who has left that out."""
    players: dict[str, int] = {}
    for ticket in plan.takers:
        for option in ticket.request.wishes[plan.choices] or ():
            players[option] = players.get(option, 0) + ticket.request.size
    ranked = sorted(players, key=lambda option: -players[option])
    return dict.fromkeys(ranked[:_MOST_OPTIONS] or [ANY], 0.0)
