"""Who has lately played against whom."""

from collections import deque
from typing import Final

from streaming_matcher.model.last_opponents import LastOpponents, Rosters
from streaming_matcher.model.sizes import text_bytes
from streaming_matcher.timers.deadlines import NEVER

_BYTES_A_PLAYER: Final = 520  # measured, without the name's characters


class RecentOpponents:
    """Those of the last `window` seconds, and in `last` those of each player's last few matches.

    A match costs an entry for each of its players, not for each pair of them.
    """

    def __init__(self, window: float, last_matches: int = 0) -> None:
        self.last = LastOpponents(last_matches)
        self.count = 0
        self.bytes = 0
        self.unsaved: list[Rosters] | None = None  # a list, where someone stores them
        self.window = window
        self.matches: deque[tuple[float, int, Rosters]] = deque()  # with their time and number
        self._team_in: dict[str, dict[int, int]] = {}  # by player, and then by match
        self._number = 0

    def add(self, teams: Rosters, time: float) -> None:
        self._number += 1
        self.matches.append((time, self._number, teams))
        for team, players in enumerate(teams):
            self.count += len(players)
            for player in players:
                self.bytes += _bytes_of(player)
                self._team_in.setdefault(player, {})[self._number] = team
        if self.unsaved is not None:
            self.unsaved.append(teams)

    def have_met(self, player: str, other: str) -> bool:
        own = self._team_in.get(player)
        theirs = None if own is None else self._team_in.get(other)
        return own is not None and theirs is not None and _were_opposed(own, theirs)

    def next_expiry(self) -> float:
        own = self.matches[0][0] + self.window if self.matches else NEVER
        return min(own, self.last.next_expiry()) if self.last.count else own

    def has_expired(self, now: float) -> bool:
        return self.count + self.last.count > 0 and self.next_expiry() <= now

    def forget_oldest(self) -> list[str]:
        """Returns the players who have lost an opponent."""
        if self.last.count and self.last.next_expiry() == self.next_expiry():
            return self.last.forget_oldest()
        _, number, teams = self.matches.popleft()
        freed = [player for players in teams for player in players]
        for player in freed:
            self.bytes -= _bytes_of(player)
            del self._team_in[player][number]
            if not self._team_in[player]:
                del self._team_in[player]
        self.count -= len(freed)
        return freed


def _bytes_of(player: str) -> int:
    return _BYTES_A_PLAYER + text_bytes(player)


def _were_opposed(a: dict[int, int], b: dict[int, int]) -> bool:
    fewer, more = (a, b) if len(a) <= len(b) else (b, a)
    return any(more.get(number, team) != team for number, team in fewer.items())
