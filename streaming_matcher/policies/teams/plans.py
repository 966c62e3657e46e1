"""A lobby must share its options, so those are picked first, and then its players.

A *plan* is one option of each choice, with those near a seed who accept them all.

The most promising host comes first, then the most promising map among those who accept that host,
and so on. Each player pays the *toll* for those options out of their offer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Final, Generic

from streaming_matcher.model.seats import Seats
from streaming_matcher.model.wishes import Options
from streaming_matcher.policies.shelves import ANY
from streaming_matcher.policies.teams.sizes import sizes_add_up
from streaming_matcher.policies.ticket import T

# Times that a ticket is asked about an option. By judgement: it keeps a search to about 20 ms.
_MOST_WORK: Final = 60_000
_MOST_PLANS: Final = 8  # Among the same tickets. By judgement: it bounds the lobbies tried.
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
        """Sets the `toll` of the seed and of each taker to this plan's, and returns the takers."""
        self.seed.toll = self.own_toll
        for at, ticket in enumerate(self.takers):
            ticket.toll = self.tolls[at]
        return self.takers

    def with_option(
        self, option: str, own_toll: float, needed: int, appraiser: "Appraiser[T]"
    ) -> "Plan[T] | None":
        """This plan with an option for its next choice, or None if too few would accept that."""
        choice = self.choices
        plan = Plan(self.seed, own_toll, choice + 1)
        for at, ticket in enumerate(self.takers):
            request = ticket.request
            options = request.wishes[choice]
            toll = 0.0 if options is None else options.get(option)
            if toll is None:
                continue
            total = self.tolls[at] + toll / request.size
            if not toll or total <= appraiser.most_toll(ticket):
                plan.takers.append(ticket)
                plan.tolls.append(total)
                needed -= request.size
        return plan if needed <= 0 else None


class Appraiser(ABC, Generic[T]):
    def __init__(self, seats: Seats) -> None:
        self._seats = seats

    def could_fill(self, plan: Plan[T]) -> bool:
        return sizes_add_up(self._seats, plan.seed, plan.takers)

    def most_toll(self, ticket: T) -> float:
        """The most that a plan may ask of each of the ticket's players."""
        return math.inf

    @abstractmethod
    def promise_of(self, plan: Plan[T]) -> float:
        """A quick guess at how good its best lobby is."""

    def least_promise(self, plan: Plan[T], own_toll: float) -> float:
        """A lower bound for any plan that extends this one and costs its seed `own_toll` in all."""
        return plan.promise + plan.seed.request.size * (own_toll - plan.own_toll)


class Plans(Generic[T]):
    """The plans under which one seed could fill a lobby. With no choices there is just one."""

    def __init__(self, seed: T, seats: Seats, appraiser: Appraiser[T]) -> None:
        self._seed = seed
        request = seed.request
        self._needed = seats.min_players - request.size if request.backfill is None else 1
        self._appraiser = appraiser
        self._work = 0

    def among(self, near: list[T]) -> Iterator[Plan[T]]:
        """The most promising first. No two have the same takers."""
        if sum([other.request.size for other in near]) < self._needed:
            return
        seed = self._seed
        everyone = Plan(seed, 0.0, 0)
        everyone.takers, everyone.tolls = near, [0.0] * len(near)
        everyone.promise = self._appraiser.promise_of(everyone)
        path = [iter([everyone])]
        given: list[list[T]] = []
        while path and len(given) < _MOST_PLANS:
            plan = next(path[-1], None)
            if plan is None:
                path.pop()
            elif plan.choices < len(seed.request.wishes):
                path.append(self._extensions(plan))
            elif plan.takers not in given and self._appraiser.could_fill(plan):
                given.append(plan.takers)
                yield plan

    def _extensions(self, plan: Plan[T]) -> Iterator[Plan[T]]:
        """The plan with each option of its next choice, the most promising first.

        The seed's dearer options are weighed only once they could be next.
        """
        request, appraiser = plan.seed.request, self._appraiser
        ready: list[Plan[T]] = []  # the best last
        for option, price in (request.wishes[plan.choices] or _commonest(plan)).items():
            own_toll = plan.own_toll + price / request.size
            while ready and ready[-1].promise <= appraiser.least_promise(plan, own_toll):
                yield ready.pop()
            if ready and self._work > _MOST_WORK * (plan.choices + 1) / (2 * len(request.wishes)):
                yield ready.pop()  # or no work would be left for the later choices
            if own_toll > appraiser.most_toll(plan.seed) or self._work > _MOST_WORK:
                break
            self._work += len(plan.takers) + 1
            extended = plan.with_option(option, own_toll, self._needed, appraiser)
            if extended is not None:
                extended.promise = appraiser.promise_of(extended)
                at = 0
                while at < len(ready) and ready[at].promise > extended.promise:
                    at += 1
                ready.insert(at, extended)
        while ready:
            yield ready.pop()


def _commonest(plan: Plan[T]) -> Options:
    """The takers' commonest options for the next choice, for a seed who has left that out."""
    players: dict[str, int] = {}
    for ticket in plan.takers:
        for option in ticket.request.wishes[plan.choices] or ():
            players[option] = players.get(option, 0) + ticket.request.size
    ranked = sorted(players, key=lambda option: -players[option])
    return dict.fromkeys(ranked[:_MOST_OPTIONS] or [ANY], 0.0)
