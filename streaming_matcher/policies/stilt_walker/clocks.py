"""The stilt-walker's two kinds of timer."""

import math
from collections import OrderedDict
from random import Random
from typing import Final

from streaming_matcher.policies.stilt_walker.stilts import Clocks, Fork, head_of
from streaming_matcher.timers.deadlines import NEVER

# Ratings that drift would leave ever more timers behind. By judgement: these take a few megabytes.
_MOST_PAUSED: Final = 10_000


class ExponentialClocks(Clocks):
    """A timer with no memory need not be paused.

    It keeps its deadline while the fork changes parity, and the deadline is ignored if the
    children are not both odd when it comes. That has the paper's distribution, and saves most of
    the draws.
    """

    def __init__(self, scale: float, random: Random) -> None:
        super().__init__(False)
        self._scale = scale
        self._uniform = random.random

    def start(self, fork: Fork, now: float) -> None:
        if fork.weight != math.inf:
            draw = -math.log(1.0 - self._uniform())
            self.timers.set(fork, now + self._scale * fork.weight * draw)

    def pause(self, fork: Fork, now: float) -> None:
        pass


class DeterministicClocks(Clocks):
    """The paper's counter-example: a fork fires after a fixed total of time with odd children."""

    def __init__(self, scale: float) -> None:
        super().__init__(True)
        self._scale = scale
        self._remaining: OrderedDict[tuple[int, ...], float] = OrderedDict()  # outlives a fork

    def start(self, fork: Fork, now: float) -> None:
        remaining = self._remaining.pop(_name(fork), self._scale * fork.weight)
        self.timers.set(fork, now + remaining)

    def pause(self, fork: Fork, now: float) -> None:
        self._remaining[_name(fork)] = max(0.0, fork.due - now)
        fork.due = NEVER
        if len(self._remaining) > _MOST_PAUSED:
            self._remaining.popitem(last=False)


def _name(fork: Fork) -> tuple[int, ...]:
    return head_of(fork).path, fork.path, fork.level
