"""Whom each player met in their last few matches, however long those took."""

from collections import OrderedDict, deque
from typing import Final

from streaming_matcher.model.sizes import text_bytes
from streaming_matcher.timers.deadlines import NEVER

Rosters = list[list[str]]  # the players of one match, team by team

DAY: Final = 86_400.0  # Seconds. By judgement: a longer break is no instant rematch.
_BYTES_A_PLAYER: Final = 750  # measured where it is most, without the name's characters


class Meeting:
    """A match. Those who `stayed` were on a backfill's roster, so for them it is no new one."""

    __slots__ = ("holders", "stayed", "teams", "time")

    def __init__(self, time: float, teams: Rosters, stayed: list[str]) -> None:
        self.time = time
        self.teams = teams
        self.stayed = stayed
        self.holders = 0  # for how many of its players it is one of the last

    def players(self) -> list[str]:
        return [player for team in self.teams for player in team]


class _History:
    __slots__ = ("held", "played", "seats")

    def __init__(self) -> None:
        self.played = 0
        self.seats: dict[Meeting, tuple[int, int]] = {}  # the team, and `played` at the time
        self.held: list[Meeting] = []  # the oldest first


class LastOpponents:
    """A match is kept for a day, and only while it is among the last of one of its players."""

    def __init__(self, most: int) -> None:
        self.most = most  # matches of each player
        self.window = DAY
        self.count = 0
        self.bytes = 0
        self.meetings: OrderedDict[Meeting, None] = OrderedDict()  # the oldest first
        self.unsaved: deque[Meeting] | None = None  # new or forgotten, where someone stores them
        self._histories: dict[str, _History] = {}

    def add(self, meeting: Meeting) -> None:
        self.meetings[meeting] = None
        if self.unsaved is not None:
            self.unsaved.append(meeting)
        for team, players in enumerate(meeting.teams):
            for player in players:
                self._seat(player, team, meeting)

    def have_met(self, player: str, other: str) -> bool:
        """In one of the last matches of either."""
        own = self._histories.get(player)
        theirs = None if own is None else self._histories.get(other)
        if own is None or theirs is None:
            return False
        if len(theirs.seats) < len(own.seats):
            own, theirs = theirs, own
        # Each is long in some cases: after many opponents who never came back, or many backfills.
        is_short = len(own.seats) < len(own.held) + len(theirs.held)
        for meeting in list(own.seats) if is_short else own.held + theirs.held:
            if meeting in own.seats and meeting in theirs.seats:
                a, b = own.seats[meeting], theirs.seats[meeting]
                if a[0] != b[0] and min(own.played - a[1], theirs.played - b[1]) < self.most:
                    return True
        return False

    def next_expiry(self) -> float:
        return next(iter(self.meetings)).time + self.window if self.meetings else NEVER

    def forget_oldest(self) -> list[str]:
        """Returns the players who have lost an opponent."""
        meeting = next(iter(self.meetings))
        self._forget(meeting)
        return meeting.players()

    def _seat(self, player: str, team: int, meeting: Meeting) -> None:
        history = self._histories.get(player)
        if history is None:
            history = self._histories[player] = _History()
        if player not in meeting.stayed:
            history.played += 1
        history.seats[meeting] = team, history.played
        history.held.append(meeting)
        meeting.holders += 1
        self.count += 1
        self.bytes += _bytes_of(player)
        while history.played - history.seats[history.held[0]][1] >= self.most:
            oldest = history.held.pop(0)
            oldest.holders -= 1
            if not oldest.holders:
                self._forget(oldest)

    def _forget(self, meeting: Meeting) -> None:
        del self.meetings[meeting]
        if self.unsaved is not None:
            self.unsaved.append(meeting)
        for player in meeting.players():
            history = self._histories[player]
            del history.seats[meeting]
            if history.held and history.held[0] is meeting:
                del history.held[0]
            if not history.seats:
                del self._histories[player]
            self.count -= 1
            self.bytes -= _bytes_of(player)


def _bytes_of(player: str) -> int:
    return _BYTES_A_PLAYER + text_bytes(player)
