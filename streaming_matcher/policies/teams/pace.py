"""How long it takes the whole pool to bring a lobby's worth of players, wherever they are."""

from typing import Final

from streaming_matcher.policies.adaptive.clears import RecentClears
from streaming_matcher.timers.deadlines import NEVER

_HORIZON: Final = 32  # Requests, over which its means are taken. Flat.
_SHORT_HORIZON: Final = 6  # Requests. By judgement: it shows a rising tide within a lobby or so.
# A gap this many times longer or shorter than usual may mark a change. Flat.
_GLARING: Final = 16.0
_RUN: Final = 5  # So many short gaps in a row are a crowd, and not just friends. Flat.
# While the mean rests on one gap, a player waits a penalty over this. By judgement: time for a
# lobby's worth to trickle in.
_AFTER_A_SILENCE: Final = 8.0


class Pace:
    """Its mean starts afresh at a glaring change, so it knows of a quiet spell from one gap."""

    def __init__(self) -> None:
        self._last_arrival = NEVER
        self._mean_gap = self._recent_gap = 0.0
        self._mean_players = 1.0
        self._gaps = self._short_gaps = 0
        self.clears = RecentClears()

    def arrive(self, players: int, now: float) -> None:
        self._mean_players += (players - self._mean_players) / _HORIZON
        self.clears.count_arrival()
        if self._last_arrival != NEVER:
            self._count_gap(now - self._last_arrival)
        self._last_arrival = now

    def wait_to_fill(self, waiting: int, size: int) -> float:
        """A player's mean wait from now on, in a lobby that starts with those who are waiting."""
        have = min(waiting, size)
        # Until each further player comes, all who came earlier wait.
        gaps_waited = (size * (size - 1) - have * (have - 1)) / 2
        return gaps_waited / size * self.gap_between_players()

    def gap_between_players(self) -> float:
        return min(self._mean_gap, self._recent_gap) / self._mean_players

    def benefit_of_doubt(self) -> float:
        """Penalties to wait, though it seems hopeless. One long silence may be only an outage."""
        unconfirmed = 1 - max(self._gaps - 1, 0) / _RUN
        after_a_silence = unconfirmed / (_AFTER_A_SILENCE + self.clears.count / 2)
        return max(after_a_silence, self.clears.benefit_of_doubt())

    def _count_gap(self, gap: float) -> None:
        self._short_gaps = self._short_gaps + 1 if gap < self._mean_gap / _GLARING else 0
        if gap > self._mean_gap * _GLARING or self._short_gaps >= max(2, min(_RUN, self._gaps)):
            self._gaps = self._short_gaps = 0
        self._gaps = min(self._gaps + 1, _HORIZON)
        self._mean_gap += (gap - self._mean_gap) / self._gaps
        self._recent_gap += (gap - self._recent_gap) / min(self._gaps, _SHORT_HORIZON)
