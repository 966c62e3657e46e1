"""The time by which this process counts waits, which a step of the host's clock does not move.

A step may be a mistake or a correction, and only the clients can tell which. So it is followed
once a fresh record's timestamp agrees with it, and those who wait then keep their ages.
"""

import logging
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

_LEAST_STEP = 1.0  # seconds


class SteadyClock:
    def __init__(self, on_move: Callable[[], None]) -> None:
        self.epoch = time.time() - time.monotonic()
        self._on_move = on_move
        self._reported = 0.0

    def has_stepped(self) -> bool:
        """True once for each step of the host's clock."""
        lead = self._hosts_lead()
        step = lead - self._reported
        if abs(step) < _LEAST_STEP:
            return False
        self._reported = lead
        log.warning("the host's clock stepped by %+.1f s, which changes nobody's wait", step)
        return True

    def compare(self, timestamp: float) -> None:
        """With the Kafka timestamp of a record that has just been written."""
        lead = self._hosts_lead()
        if abs(lead) >= _LEAST_STEP and abs(timestamp - time.time()) < abs(lead) / 2:
            log.warning("requests agree with the host's clock, so times move by %+.1f s", lead)
            self.epoch += lead
            self._reported -= lead
            self._on_move()

    def _hosts_lead(self) -> float:
        return time.time() - time.monotonic() - self.epoch
