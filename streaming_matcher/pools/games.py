"""What a pool remembers of running games, so that none is overfilled or sent one who has left it.

A new match is remembered too, under its event's id. A game's first backfill shows by its roster
which match it began as, and so who is missing.
"""

from collections import Counter, OrderedDict
from typing import Final

from streaming_matcher.errors import as_json
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.timers.deadlines import NEVER

# Of one game's past players, the latest. By judgement: it keeps a changelog record small.
MOST_LEFT: Final = 200
_BYTES_A_GAME: Final = 700  # By judgement, from its fields.
_BYTES_A_PLAYER: Final = 150  # By judgement, without the name's characters.


class Game:
    """It never changes. News of a game makes another."""

    def __init__(
        self,
        time: float,
        playing: list[str],
        left: dict[str, float],
        matched: tuple[str, float] | None,
        is_new: bool = False,
    ) -> None:
        self.time = time
        self.playing = playing
        self.left = left  # when each was first missed, the earliest first
        self.matched = matched  # the id and the time of its last backfill that was matched
        self.is_new = is_new  # a match, as the pool made it

    def byte_count(self) -> int:
        names = [*self.playing, *self.left]
        return _BYTES_A_GAME + sum([_BYTES_A_PLAYER + 2 * len(name) for name in names])


class Games:
    """Each is forgotten a `window` after the last news of it."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.bytes = 0
        self.by_name: OrderedDict[str, Game] = OrderedDict()  # the latest last
        self.unsaved: dict[str, None] | None = None  # changed or forgotten, where they are stored
        self._began_in: dict[str, Game] = {}  # each player's last new match

    def check_roster(self, backfill: Backfill, pool: str, id: str, now: float) -> None:
        """Raises Refusal unless the roster counts all who have been sent to its game."""
        matched = self._last_matched(backfill.game, now)
        if matched is not None and matched[0] != backfill.after:
            message = (
                f"backfill {as_json(matched[0])} of game {as_json(backfill.game)} was matched; "
                "add its newcomers to the roster, and name it in after"
            )
            raise Refusal("stale_roster", message, pool, id)

    def note_backfill(self, backfill: Backfill, now: float) -> None:
        """Remembers its roster, and adds to its `left` those who are known to have gone."""
        past = self._known(backfill.game, now) or self._first_match_of(backfill.playing, now)
        left: dict[str, float] = {}
        if past is not None:
            left = {name: time for name, time in past.left.items() if now < time + self.window}
        for name in [*([] if past is None else past.playing), *backfill.left]:
            left.pop(name, None)
            left[name] = now
        for name in backfill.playing:
            left.pop(name, None)
        left = dict(list(left.items())[-MOST_LEFT:])
        backfill.set_left(list(left))
        matched = self._last_matched(backfill.game, now)
        self.put(backfill.game, Game(now, backfill.playing, left, matched))

    def note_match(self, line_up: LineUp, id: str, now: float) -> None:
        playing = [m.player for team in line_up.rosters() for m in team if m.player is not None]
        backfill = line_up.backfill()
        if backfill is not None and line_up.game is not None:
            past = self.by_name.get(backfill.game)
            left = dict.fromkeys(backfill.left, now) if past is None else past.left
            self.put(backfill.game, Game(now, playing, left, (line_up.game.id, now)))
        elif playing:
            self.put(id, Game(now, playing, {}, None, True))

    def put(self, name: str, game: Game) -> None:
        self._drop(name)
        self.by_name[name] = game
        self.bytes += game.byte_count()
        if game.is_new:
            self._began_in.update(dict.fromkeys(game.playing, game))
        if self.forget_one(game.time):
            self.forget_one(game.time)  # two for each new one, so that a burst's go in the end

    def next_expiry(self) -> float:
        return next(iter(self.by_name.values())).time + self.window if self.by_name else NEVER

    def forget_one(self, now: float) -> bool:
        """Returns whether one had expired."""
        has_expired = bool(self.by_name) and self.next_expiry() <= now
        if has_expired:
            self._drop(next(iter(self.by_name)))
        return has_expired

    def _drop(self, name: str) -> None:
        if self.unsaved is not None:
            self.unsaved[name] = None
        game = self.by_name.pop(name, None)
        if game is not None:
            self.bytes -= game.byte_count()
            for player in game.playing:
                if self._began_in.get(player) is game:
                    del self._began_in[player]

    def _known(self, name: str, now: float) -> Game | None:
        game = self.by_name.get(name)
        return game if game is not None and now < game.time + self.window else None

    def _last_matched(self, name: str, now: float) -> tuple[str, float] | None:
        game = self.by_name.get(name)
        matched = None if game is None else game.matched
        return matched if matched is not None and now < matched[1] + self.window else None

    def _first_match_of(self, playing: list[str], now: float) -> Game | None:
        """The new match in which at least half of these players were last put."""
        counts = Counter([self._began_in[name] for name in playing if name in self._began_in])
        for game, count in counts.most_common(1):
            if 2 * count >= len(playing) and now < game.time + self.window:
                return game
        return None
