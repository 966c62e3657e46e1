"""Who has lately played against whom."""

from collections import deque

from streaming_matcher.timers.queue import NEVER

Teams = list[list[str]]  # the players of one match


class RecentOpponents:
    """A match costs an entry for each of its players, not for each pair of them."""

    def __init__(self, window: float) -> None:
        self.size = 0
        self.unsaved: list[Teams] | None = None  # a list, where someone stores them
        self.window = window
        self._matches: deque[tuple[float, int, Teams]] = deque()  # with their end and number
        self._team_in: dict[str, dict[int, int]] = {}  # by player, and then by match
        self._count = 0

    def add(self, teams: Teams, time: float) -> None:
        self._count += 1
        self._matches.append((time + self.window, self._count, teams))
        for team, players in enumerate(teams):
            self.size += len(players)
            for player in players:
                self._team_in.setdefault(player, {})[self._count] = team
        if self.unsaved is not None:
            self.unsaved.append(teams)

    def have_met(self, some: list[str], others: list[str]) -> bool:
        for player in some:
            own = self._team_in.get(player)
            if own is None:
                continue
            for other in others:
                theirs = self._team_in.get(other)
                if theirs is not None and _were_opposed(own, theirs):
                    return True
        return False

    def next_expiry(self) -> float:
        return self._matches[0][0] if self._matches else NEVER

    def expire(self, now: float) -> list[str]:
        """Returns the players who have lost an opponent."""
        freed: list[str] = []
        while self._matches and self._matches[0][0] <= now:
            _, number, teams = self._matches.popleft()
            for players in teams:
                freed += players
                for player in players:
                    del self._team_in[player][number]
                    if not self._team_in[player]:
                        del self._team_in[player]
        self.size -= len(freed)
        return freed


def _were_opposed(a: dict[int, int], b: dict[int, int]) -> bool:
    fewer, more = (a, b) if len(a) <= len(b) else (b, a)
    return any(more.get(number, team) != team for number, team in fewer.items())
