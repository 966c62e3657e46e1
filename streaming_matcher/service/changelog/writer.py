"""What a transaction must write to the changelog so that a restore sees the engine's state."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Final

from streaming_matcher.messages.codec import encode
from streaming_matcher.model.last_opponents import Meeting, Rosters
from streaming_matcher.model.request import Request
from streaming_matcher.pools.games import Games
from streaming_matcher.pools.ledger import EVENT_BYTES
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.changelog.records import (
    GROUPS_VERSION,
    RULES_VERSION,
    SEATS_VERSION,
    VERSION,
    Ids,
    Last,
    Memory,
    Met,
    Played,
    Searched,
    Withdrawn,
    game_key,
    memory_key,
    waiting_key,
)
from streaming_matcher.service.changelog.remembered import Remembered
from streaming_matcher.service.changelog.revival import as_stored
from streaming_matcher.service.player_cancels import Sent

Change = tuple[bytes, bytes | None]  # a key, and its new value or None to delete it

_IDS_A_RECORD: Final = 500  # fits a batch even if every id is as long as allowed, all in escapes
_MOST_EXPIRIES: Final = 2_000  # in one transaction; after a long outage, all expire at once


class Changelog:
    """A request that comes and goes within one transaction costs only a place in a list of ids.

    Any other is stored once and marked `is_stored`, by which its outcome deletes its record. So
    whoever restores or copies a waiting request must set that mark on the new object.
    """

    def __init__(self, pools: dict[str, Pool], key_prefix: str) -> None:
        self.remembered: defaultdict[str, Remembered] = defaultdict(Remembered)
        self.rewritten_bytes = 0  # the bytes that `store_again` has added to the next transaction
        self._pools = pools
        self._changes: list[Change] = []
        self._finished: defaultdict[str, list[str]] = defaultdict(list)
        self._early_cancels: defaultdict[str, list[str]] = defaultdict(list)
        self._key_prefix = key_prefix
        self._count = 0

    def note_finished(self, pool: str, requests: tuple[Request, ...]) -> None:
        finished = self._finished[pool]
        for request in requests:
            finished.append(request.id)
            if request.is_stored:
                self._changes.append((waiting_key(pool, request.id), None))

    def note_early_cancel(self, pool: str, id: str) -> None:
        self._early_cancels[pool].append(id)

    def has_expired(self, now: float) -> bool:
        return any(each.has_expired_key(now) for each in self.remembered.values())

    def store_again(self) -> Iterator[None]:
        """Stores everything in steps, for a changelog topic that has been made anew."""
        for name in list(self._pools):  # by name, as a pool may be replaced between two steps
            ids: list[str] = list(self._pools[name].waiting) if name in self._pools else []
            for id in ids:
                request = self._pools[name].waiting.get(id) if name in self._pools else None
                if request is not None and request.is_stored:
                    self._store(request)
                    self.rewritten_bytes += EVENT_BYTES + request.record_bytes
                yield
        for name, remembered in list(self.remembered.items()):
            for batch in list(remembered.finished.batches):
                self.rewritten_bytes += self._store_ids(name, batch.last_time, batch.ids, [])
                yield
            for batch in list(remembered.early_cancels.batches):
                self.rewritten_bytes += self._store_ids(name, batch.last_time, [], batch.ids)
                yield
            for time, _, teams in list(remembered.opponents.matches):
                self.rewritten_bytes += self._store_met(name, time, [teams])
                yield
            for batch in list(remembered.searches.batches):
                self.rewritten_bytes += self._store_searches(name, batch.last_time, batch.ids)
                yield
            for time, sent in list(remembered.player_cancels.by_player.values()):
                self.rewritten_bytes += self._store_cancels(name, time, [sent])
                yield
            for meeting in list(remembered.last_keys):
                if meeting in remembered.last_keys:
                    self.rewritten_bytes += self._store_last(name, meeting)
                yield
            for game in list(remembered.games.by_name):
                if game in remembered.games.by_name:
                    self.rewritten_bytes += self._store_game(name, game, remembered.games)
                yield

    def take(self, now: float) -> list[Change]:
        """Deletions come first, since an id can finish and be used again in one transaction."""
        for name, ids in self._finished.items():
            for start in range(0, len(ids), _IDS_A_RECORD):
                self._store_ids(name, now, ids[start : start + _IDS_A_RECORD], [])
        for name, ids in self._early_cancels.items():
            for start in range(0, len(ids), _IDS_A_RECORD):
                self._store_ids(name, now, [], ids[start : start + _IDS_A_RECORD])
        self._finished.clear()
        self._early_cancels.clear()
        room = _MOST_EXPIRIES
        for name, remembered in self.remembered.items():
            if remembered.opponents.unsaved:
                self._store_opponents(name, remembered.opponents.unsaved, now)
                remembered.opponents.unsaved = []
            if remembered.searches.unsaved:
                self._store_searches(name, now, remembered.searches.unsaved)
                remembered.searches.unsaved = []
            if remembered.player_cancels.unsaved:
                self._store_cancels(name, now, remembered.player_cancels.unsaved)
                remembered.player_cancels.unsaved = []
            for meeting in remembered.take_new_meetings():
                self._store_last(name, meeting)
                room += 1
            for game in remembered.take_changed_games():
                self._store_game(name, game, remembered.games)
                room += 1  # or a busy pool could write them faster than they are deleted
            while room and (key := remembered.take_expired_key(name, now)) is not None:
                self._changes.append((key, None))
                room -= 1
        for name in self._pools:
            for request in self._unstored(name):
                self._store(request)
        changes, self._changes, self.rewritten_bytes = self._changes, [], 0
        return changes

    def _unstored(self, pool: str) -> list[Request]:
        """Those that came since the last transaction. They are at the end of `waiting`."""
        found = []
        for request in reversed(self._pools[pool].waiting.values()):
            if request.is_stored:
                break
            found.append(request)
        return found[::-1]

    def _store(self, request: Request) -> None:
        request.is_stored = True
        self._changes.append((waiting_key(request.pool, request.id), encode(as_stored(request))))

    def _store_opponents(self, pool: str, matches: list[Rosters], now: float) -> None:
        most_players = max([sum([len(team) for team in teams]) for teams in matches])
        step = _IDS_A_RECORD // most_players
        for start in range(0, len(matches), step):
            self._store_met(pool, now, matches[start : start + step])

    def _store_ids(self, pool: str, time: float, finished: list[str], cancels: list[str]) -> int:
        """This method and the `_store_*` below it return how many bytes they store."""
        remembered = self.remembered[pool]
        record = Ids(VERSION, pool, time, finished, cancels, remembered.finished.window)
        return self._store_for_a_while(record, remembered.id_keys)

    def _store_met(self, pool: str, time: float, matches: list[Rosters]) -> int:
        remembered = self.remembered[pool]
        record = Met(RULES_VERSION, pool, time, matches, remembered.opponents.window)
        return self._store_for_a_while(record, remembered.met_keys)

    def _store_searches(self, pool: str, time: float, searches: list[str]) -> int:
        remembered, size, step = self.remembered[pool], 0, _IDS_A_RECORD // 2  # each has two names
        window, group = remembered.searches.window, remembered.searches.group
        for start in range(0, len(searches), step):
            some = searches[start : start + step]
            record = Searched(GROUPS_VERSION, pool, time, window, group, some)
            size += self._store_for_a_while(record, remembered.search_keys)
        return size

    def _store_cancels(self, pool: str, time: float, cancels: list[Sent]) -> int:
        remembered, size = self.remembered[pool], 0
        for start in range(0, len(cancels), _IDS_A_RECORD):
            some = cancels[start : start + _IDS_A_RECORD]
            record = Withdrawn(GROUPS_VERSION, pool, time, remembered.finished.window, some)
            size += self._store_for_a_while(record, remembered.id_keys)
        return size

    def _store_last(self, pool: str, meeting: Meeting) -> int:
        remembered = self.remembered[pool]
        most = remembered.opponents.last.most
        record = Last(GROUPS_VERSION, pool, meeting.time, most, meeting.teams, meeting.stayed)
        if meeting not in remembered.last_keys:
            remembered.last_keys[meeting] = memory_key(record, self._unique())
        return self._put(remembered.last_keys[meeting], record)

    def _store_game(self, pool: str, name: str, games: Games) -> int:
        game = games.by_name[name]
        record = Played(SEATS_VERSION, pool, name, game.time, games.window, game.playing, game.left)
        record.matched, record.is_new = game.matched, game.is_new
        return self._put(game_key(pool, name), record)

    def _store_for_a_while(self, record: Memory, keys: deque[tuple[float, bytes]]) -> int:
        key = memory_key(record, self._unique())
        keys.append((record.time, key))
        return self._put(key, record)

    def _put(self, key: bytes, record: Memory | Played) -> int:
        value = encode(record)
        self._changes.append((key, value))
        return len(value)

    def _unique(self) -> str:
        self._count += 1
        return self._key_prefix + str(self._count)
