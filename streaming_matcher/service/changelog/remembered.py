"""What is remembered under a pool's name, once its requests have gone.

It outlives the pool's settings, and the pool too: one that a typo removes, and the next reload
puts back, must still know a resend.
"""

from collections import deque
from typing import Final

from streaming_matcher.model.last_opponents import Meeting
from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.games import Game, Games
from streaming_matcher.pools.group import Searches
from streaming_matcher.pools.recent import RecentIds
from streaming_matcher.service.changelog.records import (
    Ids,
    Last,
    Memory,
    Met,
    Played,
    Searched,
    Withdrawn,
    game_key,
)
from streaming_matcher.service.player_cancels import PlayerCancels

_USUAL_WINDOW: Final = 600.0  # for the records of a release that stored none
_BYTES_A_KEY: Final = 160


class Remembered:
    def __init__(self) -> None:
        self.finished = RecentIds(_USUAL_WINDOW)
        self.early_cancels = RecentIds(_USUAL_WINDOW)
        self.opponents = RecentOpponents(_USUAL_WINDOW)
        self.opponents.unsaved, self.opponents.last.unsaved = [], deque()
        self.searches = Searches(_USUAL_WINDOW)
        self.searches.unsaved = []
        self.player_cancels = PlayerCancels(_USUAL_WINDOW)
        self.games = Games(_USUAL_WINDOW)
        self.games.unsaved = {}
        # The changelog's records of ids and cancels, opponents and searches, each with its time.
        self.id_keys: deque[tuple[float, bytes]] = deque()
        self.met_keys: deque[tuple[float, bytes]] = deque()
        self.search_keys: deque[tuple[float, bytes]] = deque()
        self.last_keys: dict[Meeting, bytes] = {}
        self._dead_keys: deque[bytes] = deque()
        self._forgotten_games: deque[str] = deque()  # whose records are yet to be deleted

    def byte_count(self) -> int:
        """About how much memory it takes. It is 0 only once the changelog has nothing of it."""
        keys = len(self.id_keys) + len(self.met_keys) + self._games_to_write()
        keys += len(self.search_keys) + len(self.last_keys) + len(self._dead_keys)
        ids = self.finished.bytes + self.early_cancels.bytes + self.searches.bytes
        players = self.opponents.bytes + self.opponents.last.bytes + self.player_cancels.bytes
        return ids + players + self.games.bytes + _BYTES_A_KEY * keys

    def restore(self, key: bytes, record: Memory, pool: Blueprint | None, now: float) -> None:
        """The record's own limits hold only where `pool` has none."""
        if isinstance(record, Ids):
            self._restore_ids(key, record, pool is not None, now)
        elif isinstance(record, Met):
            self._restore_met(key, record, pool is not None and pool.format.remembers_for > 0, now)
        elif isinstance(record, Last):
            self._restore_last(key, record, pool is not None and pool.format.remembers_last > 0)
        elif isinstance(record, Searched):
            self._restore_searches(key, record, now)
        else:
            self._restore_cancels(key, record, pool is not None)

    def restore_game(self, record: Played, has_own_window: bool, now: float) -> None:
        if not has_own_window:
            self.games.window = record.window
        if now < record.time + self.games.window:
            game = Game(record.time, record.playing, record.left, record.matched, record.is_new)
            self.games.put(record.name, game)
            self.take_changed_games()
        else:
            self._forgotten_games.append(record.name)

    def take_changed_games(self) -> list[str]:
        """The names of the games to store. Forgotten ones go to `take_expired_key`."""
        changed: list[str] = []
        if self.games.unsaved:
            for name in self.games.unsaved:
                if name in self.games.by_name:
                    changed.append(name)
                else:
                    self._forgotten_games.append(name)
            self.games.unsaved = {}
        return changed

    def take_new_meetings(self) -> list[Meeting]:
        """The matches to store for `rematch_last`. Forgotten ones go to `take_expired_key`."""
        last, new = self.opponents.last, list[Meeting]()
        while last.unsaved:
            meeting = last.unsaved.popleft()
            if meeting not in last.meetings and meeting in self.last_keys:
                self._dead_keys.append(self.last_keys.pop(meeting))
            elif meeting in last.meetings and meeting not in self.last_keys:
                new.append(meeting)
        return new

    def forget_some(self, now: float) -> bool:
        """Frees a little of what has expired. False if there was nothing."""
        if self.opponents.has_expired(now):
            self.opponents.forget_oldest()
            return True
        return (
            self.finished.free_a_batch(now)
            or self.early_cancels.free_a_batch(now)
            or self.games.forget_one(now)
            or self.searches.free_a_batch(now)
            or self.player_cancels.forget_one(now)
        )

    def has_expired_key(self, now: float) -> bool:
        has_news = bool(self._dead_keys or self.opponents.last.unsaved or self._games_to_write())
        return has_news or self._expired_keys(now) is not None

    def take_expired_key(self, pool: str, now: float) -> bytes | None:
        if self._dead_keys:
            return self._dead_keys.popleft()
        while self._forgotten_games:
            name = self._forgotten_games.popleft()
            if name not in self.games.by_name:  # it may have asked again since
                return game_key(pool, name)
        keys = self._expired_keys(now)
        return None if keys is None else keys.popleft()[1]

    def _games_to_write(self) -> int:
        unsaved = self.games.unsaved
        return len(self._forgotten_games) + (0 if unsaved is None else len(unsaved))

    def _expired_keys(self, now: float) -> deque[tuple[float, bytes]] | None:
        if self.id_keys and self.id_keys[0][0] + self.finished.window <= now:
            return self.id_keys
        if self.met_keys and self.met_keys[0][0] + self.opponents.window <= now:
            return self.met_keys
        if self.search_keys and self.search_keys[0][0] + self.searches.window <= now:
            return self.search_keys
        return None

    def _restore_ids(self, key: bytes, record: Ids, has_own_window: bool, now: float) -> None:
        self.id_keys.append((record.time, key))
        if not has_own_window and record.window is not None:
            self.finished.window = self.early_cancels.window = record.window
        if now < record.time + self.finished.window:
            for id in record.finished:
                self.finished.add(id, record.time)
            for id in record.early_cancels:
                self.early_cancels.add(id, record.time)

    def _restore_met(self, key: bytes, record: Met, has_own_window: bool, now: float) -> None:
        self.met_keys.append((record.time, key))
        if not has_own_window and record.window is not None:
            self.opponents.window = record.window
        if now < record.time + self.opponents.window:
            for teams in record.matches:
                self.opponents.add(teams, record.time)
            self.opponents.unsaved = []

    def _restore_last(self, key: bytes, record: Last, has_own_limit: bool) -> None:
        last, meeting = self.opponents.last, Meeting(record.time, record.teams, record.stayed)
        self.last_keys[meeting] = key
        if not has_own_limit:
            last.most = record.most
        last.add(meeting)
        self.take_new_meetings()

    def _restore_searches(self, key: bytes, record: Searched, now: float) -> None:
        self.search_keys.append((record.time, key))
        searches = self.searches
        if not searches.group:
            searches.group, searches.window = record.group, record.window
        if now < record.time + searches.window:
            for search in record.searches:
                searches.add(search, record.time)

    def _restore_cancels(self, key: bytes, record: Withdrawn, has_own_window: bool) -> None:
        self.id_keys.append((record.time, key))
        if not has_own_window:
            self.finished.window = self.player_cancels.window = record.window
        for sent in record.players:
            self.player_cancels.put(sent, record.time)
