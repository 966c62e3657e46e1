"""The stilt-walker of Emek, Kutten and Wattenhofer, "Online Matching: Haste makes Waste!".

Exponential timers have no memory, and any tree will do, so the waiting requests are all that it
needs after a restart.

To clear, the paper doubles the space and gives each request a twin. Here the two copies part just
above the *cells*, the highest vertices that weigh at most 2 penalties, or `max_distance` if that is
less. While a cell is odd, one more timer runs to clear the foot of its stilt. Two close requests
may lie in different cells, so `last_chance` looks for a neighbour before a clear.
"""

import math
from random import Random
from typing import Final, final

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import last_chance_radius
from streaming_matcher.policies.stilt_walker.clocks import DeterministicClocks, ExponentialClocks
from streaming_matcher.policies.stilt_walker.neighbours import Neighbours
from streaming_matcher.policies.stilt_walker.stilts import BOTH, Clocks, Fork, Leaf, Stilts, head_of

# Tuned: the paper's 1 costs half as much again on the ordinary and surprising workloads.
DEFAULT_TIMER_SCALE: Final = 0.25
CELL_PENALTIES: Final = 2.0  # Derived: no match should cost more than two clears.
# By judgement: twice the weight of the cell under it.
HEAD_PENALTIES: Final = 4.0


@final
class Walker:
    """Runs the algorithm, for the `stilt-walker` policy or as a guard's shadow.

    It appends each decision to `decided`, which its owner reads and empties.
    """

    def __init__(
        self,
        format: Format,
        random: Random,
        timer_scale: float = DEFAULT_TIMER_SCALE,
        last_chance: bool = True,
        deterministic: bool = False,
    ) -> None:
        penalty = format.terms.penalty
        cell_weight = min(CELL_PENALTIES * penalty, format.radius)
        clocks: Clocks = (
            DeterministicClocks(timer_scale)
            if deterministic
            else ExponentialClocks(timer_scale, random)
        )
        self.format = format
        self.decided: list[tuple[Leaf, Leaf | None]] = []  # matches, and with None, clears
        self.tree = format.space.tree(random, cell_weight)
        self.stilts = Stilts(cell_weight, HEAD_PENALTIES * penalty, clocks)
        self.timers = clocks.timers
        self.neighbours = Neighbours(format)
        self._offers_last_chance = last_chance

    def join(self, leaf: Leaf, now: float) -> None:
        path, weights = self.tree.leaf(leaf.request.point)
        occupant = self.stilts.insert(leaf, path, weights, now)
        if occupant is None:
            self.neighbours.add(leaf)
        else:
            self.neighbours.remove(occupant)
            self.decided.append((occupant, leaf))

    def remove(self, leaf: Leaf, now: float) -> None:
        self.neighbours.remove(leaf)
        self.stilts.remove(leaf, now)

    def take_last_partner(self, request: Request, now: float) -> Leaf | None:
        """For a removed request that would be cleared otherwise."""
        if not self._offers_last_chance:
            return None
        radius = last_chance_radius(request, self.format)
        nearest = self.neighbours.nearest(request.point, None, radius)
        if nearest is None:
            return None
        self.remove(nearest.leaf, now)
        return nearest.leaf

    def step(self, now: float) -> bool:
        fork = self.timers.pop_due(now)
        if fork is not None and fork.odd == BOTH:
            if fork.parent is None:
                self._clear_foot(fork, now, is_flush=False)
            else:
                self._match_across(fork)
        return fork is not None

    def flush(self, now: float) -> None:
        for fork in self.stilts.forks():
            if fork.odd == BOTH:
                self._match_across(fork)
        for head in list(self.stilts.heads.values()):
            if head.odd == BOTH and head.weight != math.inf:
                self._clear_foot(head, now, is_flush=True)

    def _match_across(self, fork: Fork) -> None:
        a, b = self.stilts.take_pair(fork)
        self.neighbours.remove(a)
        self.neighbours.remove(b)
        self.decided.append((a, b))

    def _clear_foot(self, head: Fork, now: float, is_flush: bool) -> None:
        leaf = self.stilts.take_single(head)
        self.neighbours.remove(leaf)
        partner = self.take_last_partner(leaf.request, now)
        if partner is not None or is_flush or leaf.request.clearable_at() <= now:
            self.decided.append((leaf, partner))
        else:  # it goes back, and the timer fires again as it comes of age
            self.join(leaf, now)
            self.timers.set(head_of(leaf), leaf.request.clearable_at())
