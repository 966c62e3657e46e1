"""Finds only those whom a request may meet: the nearest first, then the oldest.

The *probe* is the request whose partners are sought. Each subtree keeps its bounds, so a search
skips a whole crowd that is too far away for the probe's limits or for the crowd's own. Of a crowd
at one point, it skips all but the oldest. Those whom any other rule forbids are skipped one by one.
"""

import math
from heapq import heappop, heappush
from typing import Any, Final, final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.bounds import Bounds
from streaming_matcher.policies.seniority import Turn
from streaming_matcher.policies.ticket import Partners, T, Ticket
from streaming_matcher.spaces.kd_index import KdIndex
from streaming_matcher.spaces.kd_node import Node

_BUCKET_SIZE: Final = 8  # By judgement: a search fetches all of a bucket from memory.


@final
class _Shortlist:
    """The best so far of one search, in order."""

    def __init__(self, count: int, radius: float, limits: list[float] | None) -> None:
        self.limits = limits  # the probe's own, or None for a search that ignores the rules
        self.tickets: list[Ticket] = []
        self.distances: list[float] = []
        self._count = count
        self._radius = radius
        self._last: Request | None = None  # once it is full

    def would_take(self, distance: float, request: Request) -> bool:
        if distance != self._radius:
            return distance < self._radius
        return self._last is None or request.is_senior_to(self._last)

    def take(self, ticket: Ticket, distance: float) -> None:
        tickets, distances = self.tickets, self.distances
        if self._last is not None:
            tickets.pop()
            distances.pop()
        at = len(tickets)
        while at and _goes_first(distance, ticket.request, distances[at - 1], tickets[at - 1]):
            at -= 1
        tickets.insert(at, ticket)
        distances.insert(at, distance)
        if len(tickets) == self._count:
            self._radius, self._last = distances[-1], tickets[-1].request


def _goes_first(distance: float, request: Request, other_distance: float, other: Ticket) -> bool:
    if distance != other_distance:
        return distance < other_distance
    return request.is_senior_to(other.request)


class AllowedPartners(Partners[T]):
    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._space = space = referee.format.space
        self._tree: KdIndex[T] = KdIndex(space, _BUCKET_SIZE)
        self._parts = space.components()

    def add(self, ticket: T) -> None:
        self._tree.add(ticket)
        _outdate(ticket.home)

    def remove(self, ticket: T) -> None:
        _outdate(ticket.home)
        self._tree.remove(ticket)

    def count(self) -> int:
        return self._tree.size

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        return self._search(probe, count, radius, True)

    def neighbours(self, probe: T, count: int, radius: float) -> list[T]:
        return self._search(probe, count, radius, False)

    def in_turn(self, probe: T, turn: Turn, count: int) -> list[T]:
        limits = self._referee.max_differences_of(probe.request)
        self._tree.axes_of(probe)
        found: list[T] = []
        # By lead and then by age. No lead in a subtree is more than its oldest could have.
        pending: list[tuple[float, float, int, int, Node[T] | T]] = [(0, 0, 0, 0, self._tree.root)]
        while pending and len(found) < count:
            next_up = heappop(pending)[4]
            if not isinstance(next_up, Node):
                if self._referee.keep_the_rules(probe.request, next_up.request):
                    next_up.distance = self._space.distance(probe.point, next_up.point)
                    found.append(next_up)
                continue
            for ticket in next_up.places:
                other = ticket.request
                lead = turn.lead_of(other, self._space.distance(probe.point, ticket.point))
                if lead >= 0 and ticket is not probe:
                    heappush(
                        pending, (-lead, other.senior_since(), other.place, id(ticket), ticket)
                    )
            if next_up.low is not None and next_up.high is not None:
                for child in (next_up.low, next_up.high):
                    bounds = self._bounds(child)
                    other = bounds.oldest
                    lead = turn.lead_of(other, self._least_distance(probe, limits, bounds))
                    if lead >= 0:
                        heappush(
                            pending, (-lead, other.senior_since(), other.place, id(child), child)
                        )
        return found

    def seniors(self, probe: T, reach: float, enough: float) -> float:
        """Exactly, and a crowd at one point at once."""
        self._tree.axes_of(probe)
        own, total, pending = probe.request, 0.0, [self._tree.root]
        while pending and total < enough:
            node = pending.pop()
            for ticket in node.places:
                if ticket.request.is_senior_to(own):
                    total += max(0.0, 1 - self._space.distance(probe.point, ticket.point) / reach)
            if node.low is not None and node.high is not None:
                for child in (node.low, node.high):
                    bounds = self._bounds(child)
                    nearness = 1 - self._least_distance(probe, None, bounds) / reach
                    if nearness <= 0 or not bounds.oldest.is_senior_to(own):
                        continue
                    if bounds.only_point is not None and bounds.newest.is_senior_to(own):
                        total += nearness * bounds.count
                    else:
                        pending.append(child)
        return total

    def _search(self, probe: T, count: int, radius: float, keeps_rules: bool) -> list[T]:
        limits = self._referee.max_differences_of(probe.request) if keeps_rules else None
        self._tree.axes_of(probe)
        best = _Shortlist(count, radius, limits)
        if count:
            self._look_into(self._tree.root, probe, best)
        for at, ticket in enumerate(best.tickets):
            ticket.distance = best.distances[at]
        found: list[Any] = best.tickets
        return found

    def _look_into(self, node: Node[T], probe: T, best: _Shortlist) -> None:
        first, second = node.low, node.high
        if first is None or second is None:
            for ticket in node.places:
                distance, other = self._space.distance(probe.point, ticket.point), ticket.request
                is_wanted = best.would_take(distance, other) and ticket is not probe
                if is_wanted and (
                    best.limits is None or self._referee.keep_the_rules(probe.request, other)
                ):
                    best.take(ticket, distance)
            return
        near, far = self._bounds(first), self._bounds(second)
        least = self._least_distance(probe, best.limits, near)
        next_least = self._least_distance(probe, best.limits, far)
        if next_least < least or (next_least == least and far.oldest.is_senior_to(near.oldest)):
            first, second, near, far = second, first, far, near
            least, next_least = next_least, least
        if least != math.inf and best.would_take(least, near.oldest):
            self._look_into(first, probe, best)
        if next_least != math.inf and best.would_take(next_least, far.oldest):
            self._look_into(second, probe, best)

    def _least_distance(self, probe: T, limits: list[float] | None, bounds: Bounds) -> float:
        """Infinite where limits rule them all out."""
        point = bounds.only_point
        exact = None if point is None else self._space.differences(probe.point, point)
        total, first = 0.0, 0
        for part, space in enumerate(self._parts):
            end = first + space.axis_count
            if exact is None:
                difference = bounds.least_gap(probe.axes, first, end, space.has_square_axes)
            else:
                difference = exact[part]
            if limits and difference > limits[part]:
                return math.inf
            if limits is not None and bounds.widest and difference > bounds.widest[part]:
                return math.inf
            total, first = total + difference, end
        return total

    def _bounds(self, node: Node[T]) -> Bounds:
        """Worked out when they are needed. Only the root can be empty."""
        if node.bounds is None:
            if node.low is not None and node.high is not None:
                parts = [self._bounds(node.low), self._bounds(node.high)]
            else:
                parts = [self._own_bounds(ticket) for ticket in node.places]
            node.bounds = parts[0].copy()
            for part in parts[1:]:
                node.bounds.include(part)
        bounds: Bounds = node.bounds
        return bounds

    def _own_bounds(self, ticket: T) -> Bounds:
        axes, limits = list(ticket.axes), self._referee.max_differences_of(ticket.request)
        return Bounds(axes, axes, limits, ticket.request, ticket.point)


def _outdate(node: Node[T] | None) -> None:
    while node is not None:
        node.bounds = None
        node = node.parent
