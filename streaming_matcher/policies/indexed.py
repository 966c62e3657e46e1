"""The base of every policy that looks up near neighbours rather than a tree's stilts."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Final, Generic

from streaming_matcher.model.line_up import LineUp, pair
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions, Policy, last_chance_radius
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.policies.ticket import Partners, T
from streaming_matcher.timers.deadlines import NEVER, Timers

# How many of the nearest waiting requests a baseline weighs up. By judgement: it bounds the work.
NEIGHBOURS: Final = 8
_LEAST_WEIGHT: Final = 1e-6  # By judgement: only so that it can be divided by.


class IndexedPolicy(Policy, Generic[T]):
    def __init__(self, referee: Referee, decisions: Decisions, partners: Partners[T]) -> None:
        self._referee = referee
        self._format = format = referee.format
        self._decisions = decisions
        self._partners = partners
        self._has_earliest_clear = any(
            terms.earliest_clear for terms in (format.terms, *format.sides.values())
        )
        self._penalty = format.terms.penalty
        self._tickets: dict[Request, T] = {}  # oldest first
        self._timers: Timers[T] = Timers()

    def join_quietly(self, request: Request, now: float) -> None:
        self._keep(self._joining_ticket(request, now))

    def remove(self, request: Request, now: float) -> None:
        self._let_go(self._tickets[request])

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        partner = self._last_partner(self._new_ticket(request, now))
        return None if partner is None else pair(request, self._let_go(partner))

    def reconsider(self, request: Request, now: float) -> None:
        if request in self._tickets:
            self._timers.set(self._tickets[request], now)

    def around(self, request: Request, most: int, now: float) -> tuple[float | None, int]:
        probe = self._tickets.get(request) or self._new_ticket(request, now)
        format = self._format
        near = self._partners.nearest_at_any_price(probe, format.seats.team_size, format.radius)
        if not near:
            return None, 0
        distance = near[0].distance
        nearer = self._partners.neighbours(probe, most, distance)
        return distance, sum([other.distance < distance for other in nearer])

    def next_deadline(self) -> float:
        return self._timers.earliest()

    def step(self, now: float) -> bool:
        ticket = self._timers.pop_due(now)
        if ticket is not None:
            self._review(ticket, now)
        return ticket is not None

    def flush(self, now: float) -> None:
        for ticket in list(self._tickets.values()):
            is_left = ticket.is_indexed and not self._match_at_last(ticket, now)
            if is_left and ticket.request.terms.penalty != math.inf:
                self._clear(ticket, now)

    def dismantle(self) -> Iterator[None]:
        return self._timers.dismantle()

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        tickets = list(islice(self._tickets.values(), limit))
        positions = [self._format.space.axes(ticket.point)[0] for ticket in tickets]
        origin = min(positions, default=0.0)
        return {
            "tickets": [
                {
                    "at": position - origin,
                    "reach": self._reach(ticket),
                    "wait": now - ticket.request.timestamp,
                }
                for ticket, position in zip(tickets, positions, strict=True)
            ]
        }

    @abstractmethod
    def _new_ticket(self, request: Request, now: float) -> T: ...

    def _joining_ticket(self, request: Request, now: float) -> T:
        """With all that others' decisions read of it."""
        return self._new_ticket(request, now)

    @abstractmethod
    def _review(self, ticket: T, now: float) -> None:
        """Its timer has run out."""

    def _reach(self, ticket: T) -> float:
        return 0.0

    def _keep(self, ticket: T) -> None:
        ticket.is_indexed = True
        self._tickets[ticket.request] = ticket
        self._partners.add(ticket)

    def _let_go(self, ticket: T) -> Request:
        """Also takes a newcomer that was never indexed."""
        if ticket.is_indexed:
            del self._tickets[ticket.request]
            self._partners.remove(ticket)
        ticket.due, ticket.is_indexed = NEVER, False
        return ticket.request

    def _last_partner(self, ticket: T) -> T | None:
        radius = last_chance_radius(ticket.request, self._format)
        near = self._partners.nearest(ticket, 1, radius)
        if not near:
            return None
        turn = self._turn_of(near[0], near[0].distance)
        turn.radius = min(turn.radius, radius)
        return (self._partners.in_turn(ticket, turn, 1) or near)[0]

    def _turn_of(self, chosen: T, distance: float) -> Turn:
        """A simple rule lets seniority settle only exact ties."""
        return Turn(chosen.request, distance, 0.0, distance)

    def _match_at_last(self, ticket: T, now: float) -> bool:
        """Returns whether it has a match that beats a clear."""
        partner = self._last_partner(ticket)
        if partner is not None:
            self._match(ticket, partner, now)
        return partner is not None

    def _match_in_turn(self, ticket: T, partner: T, now: float) -> bool:
        """Many may wait for one partner, and whose timer ran out first must not decide."""
        rivals = self._partners.in_turn(partner, self._turn_of(ticket, partner.distance), 1)
        if not (rivals and self._match(rivals[0], partner, now)):
            return self._match(ticket, partner, now)
        if not ticket.is_indexed:
            self._keep(ticket)
        self._timers.set(ticket, now)
        return True

    def _match(self, a: T, b: T, now: float) -> bool:
        """This and `_clear` return whether it was done, since a guard may say no."""
        self._decisions.match(pair(self._let_go(b), self._let_go(a)), now)
        return True

    def _clear(self, ticket: T, now: float) -> bool:
        self._decisions.clear(self._let_go(ticket), now)
        return True

    def _clear_due(self, request: Request, after: float | None) -> float:
        """With no `after`, once its wait has cost as much as a clear."""
        if after is None:
            after = request.terms.penalty / wait_weight(request)
        return self._once_clearable(request, request.timestamp + after)

    def _once_clearable(self, request: Request, time: float) -> float:
        return max(time, request.clearable_at()) if self._has_earliest_clear else time


def wait_weight(request: Request) -> float:
    return max(request.terms.wait_weight, _LEAST_WEIGHT)
