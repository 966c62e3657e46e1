"""The stilt-walker of Emek, Kutten and Wattenhofer, "Online Matching: Haste makes Waste!"."""

import math
from collections.abc import Iterator
from random import Random
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import LineUp, pair
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions, Policy, last_chance_radius
from streaming_matcher.policies.stilt_walker.clocks import DeterministicClocks, ExponentialClocks
from streaming_matcher.policies.stilt_walker.sketch import sketch_stilts
from streaming_matcher.policies.stilt_walker.stilts import (
    BOTH,
    Clocks,
    Stilts,
    Vertex,
    head_of,
    new_leaf,
)
from streaming_matcher.policies.ticket import Ticket
from streaming_matcher.spaces.index import Index

# Tuned: the paper's 1 costs half as much again on the ordinary and surprising workloads.
DEFAULT_TIMER_SCALE: Final = 0.25
CELL_PENALTIES: Final = 2.0  # Derived: no match should cost more than two clears.
# By judgement: twice the weight of the cell under it.
HEAD_PENALTIES: Final = 4.0
# Requests, where a limit can keep many waiting. By judgement: indexing them takes milliseconds.
_MOST_UNINDEXED: Final = 4096


class StiltWalker(Policy):
    def __init__(
        self,
        format: Format,
        decisions: Decisions,
        random: Random,
        timer_scale: float = DEFAULT_TIMER_SCALE,
        last_chance: bool = True,
        deterministic: bool = False,
    ) -> None:
        penalty = format.terms.penalty
        cell_weight = min(CELL_PENALTIES * penalty, format.radius)
        self._format = format
        self._decisions = decisions
        self.tree = format.space.tree(random, cell_weight)
        clocks: Clocks = (
            DeterministicClocks(timer_scale)
            if deterministic
            else ExponentialClocks(timer_scale, random)
        )
        self._timers = clocks.timers
        self.stilts = Stilts(cell_weight, HEAD_PENALTIES * penalty, clocks)
        self._offers_last_chance = last_chance
        # Most requests leave before anyone needs their neighbours, so they are indexed on demand.
        self._index: Index[Ticket] = format.space.index()
        self._indexed: dict[Request, tuple[Vertex, Ticket]] = {}
        self._unindexed: dict[Request, Vertex] = {}  # with their leaves

    def join(self, request: Request, now: float) -> None:
        path, weights = self.tree.leaf(request.point)
        leaf = new_leaf(request)
        occupant = self.stilts.insert(leaf, path, weights, now)
        if occupant is None:
            if self._format.pair_rules and len(self._unindexed) >= _MOST_UNINDEXED:
                self._index_all(now)
            self._unindexed[request] = leaf
        else:
            self._forget(occupant)
            self._decisions.match(pair(occupant, request), now)

    def remove(self, request: Request, now: float) -> None:
        self.stilts.remove(self._forget(request), now)

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        if not self._offers_last_chance:
            return None
        nearest = self._nearest(request, last_chance_radius(request, self._format), now)
        if not nearest:
            return None
        self.remove(nearest[0].request, now)
        return pair(request, nearest[0].request)

    def around(self, request: Request, most: int, now: float) -> tuple[float | None, int]:
        nearest = self._nearest(request, self._format.radius, now)
        return nearest[0].distance if nearest else None, 0

    def next_deadline(self) -> float:
        return self._timers.earliest()

    def step(self, now: float) -> bool:
        vertex = self._timers.pop_due(now)
        if vertex is not None and vertex.odd == BOTH:
            if vertex.parent is None:
                self._clear_foot(vertex, now, is_flush=False)
            else:
                self._match_across(vertex, now)
        return vertex is not None

    def flush(self, now: float) -> None:
        for vertex in self.stilts.vertices():
            if vertex.odd == BOTH:
                self._match_across(vertex, now)
        for head in list(self.stilts.heads.values()):
            if head.odd == BOTH and head.weight != math.inf:
                self._clear_foot(head, now, is_flush=True)

    def dismantle(self) -> Iterator[None]:
        return self._timers.dismantle()

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        return sketch_stilts(self.stilts, now, limit)

    def _nearest(self, request: Request, radius: float, now: float) -> list[Ticket]:
        self._index_all(now)
        probe = self._indexed[request][1] if request in self._indexed else Ticket(request, now)
        return self._index.nearest(probe, 1, radius)

    def _index_all(self, now: float) -> None:
        for waiting, leaf in self._unindexed.items():
            ticket = Ticket(waiting, now)
            self._indexed[waiting] = leaf, ticket
            self._index.add(ticket)
        self._unindexed.clear()

    def _match_across(self, vertex: Vertex, now: float) -> None:
        a, b = self.stilts.take_pair(vertex)
        self._forget(a)
        self._forget(b)
        self._decisions.match(pair(a, b), now)

    def _clear_foot(self, head: Vertex, now: float, is_flush: bool) -> None:
        request = self.stilts.take_single(head)
        self._forget(request)
        line_up = self.last_chance(request, now)
        if line_up is not None:
            self._decisions.match(line_up, now)
        elif is_flush or request.clearable_at() <= now:
            self._decisions.clear(request, now)
        else:  # it goes back on its leaf, and the timer fires again as it comes of age
            self.join(request, now)
            self._timers.set(head_of(self._unindexed[request]), request.clearable_at())

    def _forget(self, request: Request) -> Vertex:
        """Returns its leaf."""
        leaf = self._unindexed.pop(request, None)
        if leaf is None:
            leaf, ticket = self._indexed.pop(request)
            self._index.remove(ticket)
        return leaf
