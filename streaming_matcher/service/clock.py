"""The time by which this process counts waits, which a step of the host's clock does not move.

A step may be a mistake or a correction, and only the clients can tell which. So each fresh message
is a vote for the clock that its Kafka timestamp agrees with. When the process changes clocks, those
who wait keep their ages.
"""

import logging
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

_LEAST_STEP = 1.0  # seconds
_LEAST_STEP_BACK = 10.0  # a smaller one could not be told from a slow producer
_MOST_VOTES = 10  # for the clock in use; the other is then forgotten, unless it is the host's


class SteadyClock:
    def __init__(self, on_move: Callable[[], None]) -> None:
        self.epoch = self._hosts_epoch = _hosts_epoch()
        self._on_move = on_move
        self._former: float | None = None  # the epoch before a move that may prove wrong
        self._votes = 0  # for the other clock, less those for this one
        self._moves = 0  # since the last step. Each takes more votes, so that they come to an end.

    def has_stepped(self) -> bool:
        """True once for each step of the host's clock."""
        step = _hosts_epoch() - self._hosts_epoch
        if abs(step) < _LEAST_STEP:
            return False
        self._hosts_epoch += step
        self._votes = self._moves = 0
        log.warning("the host's clock stepped by %+.1f s, which changes nobody's wait", step)
        return True

    def compare(self, timestamp: float) -> None:
        """Counts the vote of a request that has just been written, by its Kafka timestamp."""
        host = _hosts_epoch()
        other = host if abs(host - self.epoch) >= _LEAST_STEP else self._former
        if other is None:
            return
        theirs, gap = timestamp - time.monotonic(), other - self.epoch
        if abs(theirs - other) < abs(gap) / 2:
            self._votes += 1
        elif abs(theirs - self.epoch) < abs(gap) / 2:
            self._votes = max(self._votes - 1, -_MOST_VOTES)
            self._former = None if self._votes == -_MOST_VOTES else self._former
        if self._votes >= max(1, self._moves):
            whose = "the host's clock" if other is host else "the clock as it was"
            log.warning("requests agree with %s, so times move by %+.1f s", whose, gap)
            self._former = self.epoch if abs(gap) >= _LEAST_STEP_BACK else None
            self.epoch, self._votes, self._moves = other, 0, self._moves + 1
            self._on_move()


def _hosts_epoch() -> float:
    return time.time() - time.monotonic()
