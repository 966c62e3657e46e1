"""The latest news of each request and each player, and where Kafka has it. No I/O."""

import math
from collections.abc import Iterator, Mapping
from typing import Final

from msgspec.structs import replace

from streaming_matcher.gateway.notes import OUTCOMES, Note, Served
from streaming_matcher.gateway.shelf import Aside, News, Shelf
from streaming_matcher.model.request import NO_PLAYER
from streaming_matcher.pools.events import MATCHED_ELSEWHERE

# Seconds beyond a window for which news is kept, as the service's clock may be behind this one.
GRACE: Final = 60.0
_BOXES_WHEN_FULL: Final = 64  # more would slow a look-up, and fewer make longer pauses


class Index:
    def __init__(self) -> None:
        self.bytes = 0
        self.most_bytes = math.inf
        self.longest_window = 0.0
        self.forgotten_early = 0
        self._shelves: dict[str, Shelf] = {}
        self._siblings: dict[str, list[str]] = {}  # by pool, all those of its group
        self._latest_time = -math.inf  # of an event

    def set_windows(self, windows: Mapping[str, float]) -> None:
        """Each pool's `dedupe_window`."""
        self.longest_window = max(windows.values())
        for pool, window in windows.items():
            self._shelves.setdefault(pool, Shelf(window)).window = window

    def set_groups(self, groups: Mapping[str, str | None]) -> None:
        """Each pool's `group`. Call `set_windows` first."""
        members: dict[str | None, list[str]] = {}
        for pool, group in groups.items():
            members.setdefault(group, []).append(pool)
        self._siblings = {pool: members[group] for pool, group in groups.items() if group}

    def count(self) -> int:
        """How many entries there are by id. A request that has waited for long may have two."""
        return sum(len(box.tables[0]) for each in self._shelves.values() for box in each.boxes)

    def find(self, pool: str, name: str, is_player: bool = False) -> News | None:
        """The latest news of a request, or of a player's last ended or rejected request."""
        news = self._shelves[pool].find(name, is_player)
        # Only now, as the match is on another partition, which may have been read later.
        if is_player and isinstance(news, Aside) and (earlier := news.earlier):
            return earlier if self._ended_at(pool, news) < self._ended_at(pool, earlier) else news
        return news

    def recent(self, pool: str, id: str, now: float) -> News | None:
        """Like `find`, but only within `dedupe_window`, after which the id may be used again."""
        news = self.find(pool, id)
        return news if news and self.is_recent(pool, news, now) else None

    def is_recent(self, pool: str, news: News, now: float) -> bool:
        return now < news.time + self._shelves[pool].window

    def may_have_forgotten(self, pool: str, now: float) -> bool:
        """Whether news from within the pool's window was dropped, as for lack of memory."""
        shelf = self._shelves[pool]
        return now < shelf.forgot_until + shelf.window

    def take(self, note: Note, partition: int, offset: int) -> list[News]:
        """Files what an event says, and returns the outcomes in it."""
        pool, id, place = note.pool or "", note.request_id, (note.time, partition, offset)
        shelf, outcomes, self._latest_time = self._shelves.get(pool), [], note.time
        if note.type in OUTCOMES:
            if shelf is None:  # the service may get a new pool a moment before this process
                shelf = self._shelves[pool] = Shelf(self.longest_window)
            for served in note.requests:
                outcomes.append(News(served.id, "finished", *place, note.reason == "replaced"))
                self._file_outcome(pool, outcomes[-1], note, served)
        elif shelf is None or id is None:
            pass
        elif note.type == "accepted" or note.state == "waiting":
            # Each poll would add an entry.
            known = self.recent(pool, id, note.time) if note.state else None
            if known is None or known.state != "waiting":
                self._file(shelf, News(id, "waiting", *place), [])
        elif note.type == "rejected":
            known = self.recent(pool, id, note.time)
            if known is None or known.state != "finished":
                players = note.players if note.player is None else [note.player]
                self._file(shelf, News(id, "rejected", *place), players)
        return outcomes

    def expire(self, now: float) -> Iterator[None]:
        """Drops old news in steps. It goes by the earlier of `now` and the service's clock."""
        now = min(now, self._latest_time + GRACE)
        for shelf in list(self._shelves.values()):
            while shelf.boxes and shelf.boxes[-1].last_time + shelf.window + GRACE < now:
                self.bytes -= shelf.drop_oldest().bytes
                yield

    def forget_all(self, now: float) -> None:
        for pool, shelf in self._shelves.items():
            self._shelves[pool] = Shelf(shelf.window)
            self._shelves[pool].forgot_until = now
        self.bytes = 0

    def _file_outcome(self, pool: str, news: News, note: Note, served: Served) -> None:
        shelf, players = self._shelves[pool], served.players()
        if served.search is None:
            return self._file(shelf, news, players)
        # Among the players, by names that none of them can have.
        searches = [f"{served.search}{NO_PLAYER}{player}" for player in players]
        if note.reason != MATCHED_ELSEWHERE or not players:
            return self._file(shelf, news, players + searches if note.type == "match" else players)
        for player, search in zip(players, searches, strict=True):
            earlier = self.find(pool, player, is_player=True)
            if isinstance(earlier, Aside):
                earlier = replace(earlier, earlier=None)
            place = news.time, news.partition, news.offset
            self._file(shelf, Aside(news.id, "finished", *place, False, search, earlier), [player])
        return None

    def _ended_at(self, pool: str, news: News) -> float:
        """A request that comes after its search's match was over at that match."""
        if isinstance(news, Aside):
            for sibling in self._siblings.get(pool, ()):
                if match := self._shelves[sibling].find(news.search, is_player=True):
                    return match.time
        return news.time

    def _file(self, shelf: Shelf, news: News, players: list[str]) -> None:
        before = shelf.bytes
        shelf.file(news, players, self.most_bytes / _BOXES_WHEN_FULL)
        self.bytes += shelf.bytes - before
        while self.bytes > self.most_bytes:
            self._make_room(news.time)

    def _make_room(self, now: float) -> None:
        """The largest pool gives way, so that a flood in one does not empty the others."""
        shelf = max(self._shelves.values(), key=lambda each: each.bytes)
        box = shelf.drop_oldest()
        self.bytes -= box.bytes
        shelf.forgot_until = max(shelf.forgot_until, box.last_time)
        if now < box.last_time + shelf.window:
            self.forgotten_early += len(box.tables[0])
