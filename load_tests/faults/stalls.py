"""The longest that a client waited for the next outcome of a pool, whatever the cause."""

import time
from typing import NamedTuple


class Stall(NamedTuple):
    seconds: float = 0.0
    pool: str | None = None
    during: str | None = None

    def __str__(self):
        return f'{self.seconds:.1f} s, in the pool {self.pool}, up to "{self.during}"'


class Stalls:
    """The traffic's own pauses count too, so a quiet pool shows a few seconds without any fault."""

    def __init__(self, pools):
        self.longest = Stall()
        self.during = "the start"  # what is being done to the service
        self._latest = dict.fromkeys(pools, time.monotonic())

    def note_outcome(self, pool):
        if pool in self._latest:
            now = time.monotonic()
            if (seconds := now - self._latest[pool]) > self.longest.seconds:
                self.longest = Stall(seconds, pool, self.during)
            self._latest[pool] = now

    def conclude(self):
        """A stall that has not ended counts until now."""
        for pool in self._latest:
            self.note_outcome(pool)
