"""What a request has besides, when it is a running game that asks for players."""

from msgspec import Raw


class Backfill:
    """Its request's `members` are the roster, and that request's `size` is the open seats."""

    def __init__(self, game: str, after: str | None, roster: Raw) -> None:
        self.game = game
        self.after = after  # the id of the game's last backfill that was matched
        self.roster = roster  # as it was sent
        self.teams: list[int] = []  # of each member
        self.sizes: list[int] = []  # of each team
        self.room: list[int] = []  # the open seats of each role, team by team
        self.playing: list[str] = []  # those on the roster who have a name
        self.left: list[str] = []  # those who have left the game
        self.barred: frozenset[str] = frozenset()  # both of those

    def set_left(self, left: list[str]) -> None:
        self.left, self.barred = left, frozenset([*self.playing, *left])

    def copy(self) -> "Backfill":
        copy = Backfill(self.game, self.after, self.roster)
        copy.teams, copy.sizes, copy.room = self.teams, self.sizes, self.room
        copy.playing, copy.left, copy.barred = self.playing, self.left, self.barred
        return copy

    def claim(self) -> str:
        """Its game's key among players' names. No name has half a surrogate pair, so none clash."""
        return chr(0xD800) + self.game
