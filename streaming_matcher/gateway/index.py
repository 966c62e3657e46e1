"""The latest news of each request and each player, and where Kafka has it. No I/O."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from typing import Final, Literal

from msgspec import Struct

from streaming_matcher.gateway.notes import OUTCOMES, Note

# Seconds beyond a window for which news is kept, as the service's clock may be behind this one.
GRACE: Final = 60.0
_BYTES_AN_ENTRY: Final = 260  # measured, without its name's characters
_FORGOTTEN_AT_ONCE: Final = 100

State = Literal["waiting", "finished", "rejected"]


class News(Struct, gc=False):
    id: str
    state: State
    time: float
    partition: int
    offset: int
    was_replaced: bool = False


class _Shelf:
    """One pool's, with the oldest first."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.by_id: OrderedDict[str, News] = OrderedDict()
        self.by_player: OrderedDict[str, News] = OrderedDict()
        self.bytes = 0
        self.forgot_until = -math.inf  # the time of the latest news that it has dropped early

    def tables(self) -> "list[OrderedDict[str, News]]":
        return [table for table in (self.by_id, self.by_player) if table]


class Index:
    def __init__(self) -> None:
        self.bytes = 0
        self.most_bytes = math.inf
        self.longest_window = 0.0
        self.forgotten_early = 0
        self._shelves: dict[str, _Shelf] = {}

    def set_windows(self, windows: Mapping[str, float]) -> None:
        """Each pool's `dedupe_window`."""
        self.longest_window = max(windows.values())
        for pool, window in windows.items():
            self._shelves.setdefault(pool, _Shelf(window)).window = window

    def count(self) -> int:
        return sum(len(shelf.by_id) for shelf in self._shelves.values())

    def of_request(self, pool: str, id: str) -> News | None:
        return self._shelves[pool].by_id.get(id)

    def of_player(self, pool: str, player: str) -> News | None:
        """Their latest request that has ended or was rejected."""
        return self._shelves[pool].by_player.get(player)

    def is_recent(self, pool: str, news: News, now: float) -> bool:
        return now < news.time + self._shelves[pool].window

    def may_have_forgotten(self, pool: str, now: float) -> bool:
        """Whether anything within the pool's window had to go."""
        shelf = self._shelves[pool]
        return now < shelf.forgot_until + shelf.window

    def take(self, note: Note, partition: int, offset: int) -> list[News]:
        """Returns what the event tells of requests."""
        pool, id = note.pool or "", note.request_id
        shelf, found = self._shelves.get(pool), []
        if note.type in OUTCOMES:
            if shelf is None:  # the service may get a new pool a moment before this process
                shelf = self._shelves[pool] = _Shelf(self.longest_window)
            was_replaced = note.reason == "replaced"
            for served in note.requests:
                found.append(
                    News(served.id, "finished", note.time, partition, offset, was_replaced)
                )
                self._file(shelf, found[-1], served.players())
        elif shelf is None or id is None:
            pass
        elif note.type == "accepted" or note.state == "waiting":
            found.append(News(id, "waiting", note.time, partition, offset))
            self._file(shelf, found[-1], [])
        elif note.type == "rejected":
            known = shelf.by_id.get(id)
            if not (known and known.state == "finished" and self.is_recent(pool, known, note.time)):
                found.append(News(id, "rejected", note.time, partition, offset))
                self._file(shelf, found[-1], [] if note.player is None else [note.player])
        if self.bytes > self.most_bytes:
            self._make_room(note.time)
        return found

    def expire(self, now: float) -> Iterator[None]:
        """In steps."""
        for shelf in list(self._shelves.values()):
            for table in shelf.tables():
                while table and _oldest(table).time + shelf.window + GRACE < now:
                    self._drop_oldest(shelf, table)
                    yield

    def forget_all(self, now: float) -> None:
        for shelf in self._shelves.values():
            shelf.by_id.clear()
            shelf.by_player.clear()
            self.bytes, shelf.bytes, shelf.forgot_until = 0, 0, now

    def _file(self, shelf: _Shelf, news: News, players: list[str]) -> None:
        self._put(shelf, shelf.by_id, news.id, news)
        for player in players:
            self._put(shelf, shelf.by_player, player, news)

    def _put(self, shelf: _Shelf, table: "OrderedDict[str, News]", name: str, news: News) -> None:
        if table.pop(name, None) is None:
            self._count(shelf, _bytes_of(name))
        table[name] = news

    def _make_room(self, now: float) -> None:
        """The largest pool gives way, so that a flood in one does not empty the others."""
        shelf = max(self._shelves.values(), key=lambda each: each.bytes)
        for _ in range(_FORGOTTEN_AT_ONCE):
            if tables := shelf.tables():
                table = min(tables, key=lambda each: _oldest(each).time)
                time = self._drop_oldest(shelf, table).time
                shelf.forgot_until = max(shelf.forgot_until, time)
                self.forgotten_early += table is shelf.by_id and now < time + shelf.window

    def _drop_oldest(self, shelf: _Shelf, table: "OrderedDict[str, News]") -> News:
        name, news = table.popitem(last=False)
        self._count(shelf, -_bytes_of(name))
        return news

    def _count(self, shelf: _Shelf, change: int) -> None:
        shelf.bytes += change
        self.bytes += change


def _oldest(table: "OrderedDict[str, News]") -> News:
    return next(iter(table.values()))


def _bytes_of(name: str) -> int:
    return _BYTES_AN_ENTRY + (len(name) if name.isascii() else 4 * len(name))
