"""The stilt-walker's two kinds of timer."""

import math
from collections import OrderedDict
from random import Random
from typing import Final

from streaming_matcher.policies.stilt_walker.stilts import Clocks, Vertex, head_of
from streaming_matcher.timers.deadlines import NEVER

# Ratings that drift would leave ever more timers behind. By judgement: these take a few megabytes.
_MOST_PAUSED: Final = 10_000


class ExponentialClocks(Clocks):
    """A timer with no memory need not be paused.

    It keeps its deadline while the vertex changes parity, and the deadline is ignored if the
    children are not both odd when it comes. That has the paper's distribution, and saves most of
    the draws.
    """

    def __init__(self, scale: float, random: Random) -> None:
        super().__init__(False)
        self._scale = scale
        self._uniform = random.random

    def start(self, vertex: Vertex, now: float) -> None:
        if vertex.weight != math.inf:
            draw = -math.log(1.0 - self._uniform())
            self.timers.set(vertex, now + self._scale * vertex.weight * draw)

    def pause(self, vertex: Vertex, now: float) -> None:
        pass


class DeterministicClocks(Clocks):
    """The paper's counter-example: a vertex fires after a fixed total of time with odd children."""

    def __init__(self, scale: float) -> None:
        super().__init__(True)
        self._scale = scale
        self._remaining: OrderedDict[tuple[int, ...], float] = OrderedDict()  # outlives a vertex

    def start(self, vertex: Vertex, now: float) -> None:
        remaining = self._remaining.pop(_name(vertex), self._scale * vertex.weight)
        self.timers.set(vertex, now + remaining)

    def pause(self, vertex: Vertex, now: float) -> None:
        self._remaining[_name(vertex)] = max(0.0, vertex.due - now)
        vertex.due = NEVER
        if len(self._remaining) > _MOST_PAUSED:
            self._remaining.popitem(last=False)


def _name(vertex: Vertex) -> tuple[int, ...]:
    return head_of(vertex).first, vertex.first, vertex.end
