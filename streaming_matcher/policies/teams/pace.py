"""How long it takes the whole pool to bring a lobby's worth of players, wherever they are."""

from typing import Final

from streaming_matcher.timers.deadlines import NEVER

_HORIZON: Final = 32  # Requests, over which its means are taken. Flat.
# A gap this many times longer or shorter than usual may mark a change. Flat.
_GLARING: Final = 16.0
_RUN: Final = 5  # So many short gaps in a row are a crowd, and not just friends. Flat.
# Penalties, while the mean rests on one gap. By judgement: time for a lobby's worth to trickle in.
_AFTER_A_SILENCE: Final = 0.125
_CLEARS_KEPT: Final = 1 - 1 / 500  # At each arrival. Flat.


class Pace:
    """Its mean starts afresh at a glaring change, so it knows of a quiet spell from one gap."""

    def __init__(self, seats: int) -> None:
        self._seats = seats
        self._last_arrival = NEVER
        self._mean_gap = 0.0
        self._mean_players = 1.0
        self._gaps = self._short_gaps = 0
        self._clears = 0.0

    def count_clear(self) -> None:
        self._clears += 1

    def arrive(self, players: int, now: float) -> None:
        self._mean_players += (players - self._mean_players) / _HORIZON
        self._clears *= _CLEARS_KEPT
        if self._last_arrival != NEVER:
            self._count_gap(now - self._last_arrival)
        self._last_arrival = now

    def wait_to_fill(self, waiting: int, rate: float) -> float:
        """A player's mean wait from now on, in a lobby that starts with those who are waiting.

        `rate`, in players a second, is quicker than its own mean to show a tide that rises.
        """
        size, have = self._seats, min(waiting, self._seats)
        # Until each further player comes, all who came earlier wait.
        gaps_waited = (size * (size - 1) - have * (have - 1)) / 2
        gap = self._mean_gap / self._mean_players
        return gaps_waited / size * (gap if self._gaps <= _RUN or gap * rate < 1 else 1 / rate)

    def benefit_of_doubt(self) -> float:
        """How many penalties to wait, though it seems hopeless.

        One long silence may only have been an outage, and a pool that has cleared nobody lately is
        more likely in a dip than dead.
        """
        unconfirmed = 1 - max(self._gaps - 1, 0) / _RUN
        return max(_AFTER_A_SILENCE * unconfirmed, 1 / ((1 + self._clears) * (1 + self._clears)))

    def _count_gap(self, gap: float) -> None:
        self._short_gaps = self._short_gaps + 1 if gap < self._mean_gap / _GLARING else 0
        if gap > self._mean_gap * _GLARING or self._short_gaps >= max(1, min(_RUN, self._gaps)):
            self._gaps = self._short_gaps = 0
        self._gaps = min(self._gaps + 1, _HORIZON)
        self._mean_gap += (gap - self._mean_gap) / self._gaps
