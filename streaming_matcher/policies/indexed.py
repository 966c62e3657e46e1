"""The base of every policy that looks up near neighbours rather than a tree's stilts."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Final

from streaming_matcher.policies.base import Outcomes, Policy
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.request import Request
from streaming_matcher.spaces.index import IndexedPoint
from streaming_matcher.timers.queue import NEVER, Timed, Timers

NEIGHBOURS: Final = 8  # how many of the nearest waiting requests a baseline weighs up
_LEAST_WEIGHT: Final = 1e-6


class Ticket(Timed):
    """A waiting request. `due` is when to look at it again."""

    __slots__ = (
        "entered",
        "held_until",
        "place",
        "request",
        "rivals",
        "value",
        "value_alone",
    )

    def __init__(self, request: Request, now: float) -> None:
        self.due = NEVER
        self.request = request
        self.place = IndexedPoint(self, request.point)
        self.entered = now
        self.value = 0.0
        self.held_until = now
        self.value_alone = self.rivals = 0.0  # with two sides


class IndexedPolicy(Policy):
    def __init__(self, model: CostModel, outcomes: Outcomes) -> None:
        self._model = model
        self._outcomes = outcomes
        self._index = outcomes.partner_index(model.space)
        self._has_rules = model.has_rules()
        self._has_earliest_clear = any(
            each.earliest_clear for each in (model, *model.sides.values())
        )
        self._penalty = model.penalty
        self._tickets: dict[Ticket, None] = {}  # oldest first
        self._timers = Timers()

    def remove(self, request: Request, now: float) -> None:
        self._dequeue(request.ticket)

    def last_chance(self, request: Request, now: float) -> Request | None:
        probe = Ticket(request, now)
        nearest = self._index.nearest(probe.place, 1, self._model.last_chance_radius(request))
        self._dequeue(probe)
        return self._dequeue(nearest[0].item) if nearest else None

    def reconsider(self, request: Request, now: float) -> None:
        if request.ticket is not None:
            self._timers.set(request.ticket, now)

    def next_deadline(self) -> float:
        return self._timers.earliest()

    def step(self, now: float) -> bool:
        ticket = self._timers.pop_due(now)
        if ticket is not None:
            self._review(ticket, now)
        return ticket is not None

    def flush(self, now: float) -> None:
        for ticket in list(self._tickets):
            if ticket not in self._tickets:
                continue
            radius = self._model.last_chance_radius(ticket.request)
            nearest = self._index.nearest(ticket.place, 1, radius)
            if nearest:
                self._match(ticket, nearest[0].item, now)
            elif self._model.of(ticket.request).penalty != NEVER:
                self._clear(ticket, now)

    def dismantle(self) -> Iterator[None]:
        return self._timers.dismantle()

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        tickets = list(islice(self._tickets, limit))
        positions = [self._model.space.axes(ticket.request.point)[0] for ticket in tickets]
        origin = min(positions, default=0.0)
        return {
            "tickets": [
                {
                    "at": position - origin,
                    "reach": ticket.value,
                    "wait": now - ticket.request.timestamp,
                }
                for ticket, position in zip(tickets, positions, strict=True)
            ]
        }

    @abstractmethod
    def _review(self, ticket: Ticket, now: float) -> None:
        """Its timer has run out."""

    def _enqueue(self, ticket: Ticket) -> None:
        ticket.request.ticket = ticket
        self._tickets[ticket] = None
        self._index.add(ticket.place)

    def _dequeue(self, ticket: Ticket) -> Request:
        """Also takes a newcomer that was never queued."""
        if ticket.request.ticket is not None:
            del self._tickets[ticket]
            self._index.remove(ticket.place)
        ticket.due = NEVER
        # No cycle is left for the garbage collector.
        ticket.request.ticket = ticket.place.item = None
        return ticket.request

    def _match_in_turn(self, ticket: Ticket, near: IndexedPoint, now: float) -> bool:
        """Under rules, many may wait for one partner. The oldest who is as near goes first."""
        partner: Ticket = near.item
        if self._has_rules:
            distance = near.distance
            for place in self._index.nearest(near, NEIGHBOURS, distance):
                rival: Ticket = place.item
                if place.distance == distance and rival.request.is_senior_to(ticket.request):
                    if not self._match(rival, partner, now):
                        return False
                    if ticket.request.ticket is None:
                        self._enqueue(ticket)
                    self._timers.set(ticket, now)
                    return True
        return self._match(ticket, partner, now)

    def _match(self, a: Ticket, b: Ticket, now: float) -> bool:
        """This and `_clear` return whether it was done, since a guard may say no."""
        self._outcomes.match(self._dequeue(b), self._dequeue(a), now)
        return True

    def _clear(self, ticket: Ticket, now: float) -> bool:
        self._outcomes.clear(self._dequeue(ticket), now)
        return True

    def _clear_due(self, request: Request, after: float | None) -> float:
        """With no `after`, once its wait has cost as much as a clear."""
        if after is None:
            after = self._model.of(request).penalty / self._wait_weight(request)
        return self._once_clearable(request, request.timestamp + after)

    def _once_clearable(self, request: Request, time: float) -> float:
        return max(time, self._model.clearable_at(request)) if self._has_earliest_clear else time

    def _wait_weight(self, request: Request) -> float:
        return max(self._model.of(request).wait_weight, _LEAST_WEIGHT)
