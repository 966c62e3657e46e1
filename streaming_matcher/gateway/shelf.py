"""One pool's news, by request and by player."""

import math
from collections import deque
from typing import Final, Literal

from msgspec import Struct

from streaming_matcher.model.sizes import text_bytes

_BYTES_AN_ENTRY: Final = (200, 110)  # by id and by player; measured, without the name's characters
_BYTES_AN_ASIDE: Final = 250  # more, for an `Aside`; by judgement, from its two objects
_BOXES_A_WINDOW: Final = 8  # at the least, so that news goes soon after its time


class News(Struct, gc=False):
    """How a request stands, and where in the events topic that is said."""

    id: str
    state: Literal["waiting", "finished", "rejected"]
    time: float
    partition: int
    offset: int
    was_replaced: bool = False


class Aside(News, gc=False):
    """A player's news of a request that ended as `matched_elsewhere`.

    Such a request may have come after its search's match, and even after the player's next request.
    So it keeps the news that it covers, and `Index.find` chooses between the two.
    """

    search: str = ""  # the name under which that match is filed
    earlier: News | None = None  # the player's news until then, which has no `earlier` itself


class Box:
    """News that came at about one time, and is dropped together."""

    def __init__(self, time: float) -> None:
        self.first_time = self.last_time = time
        self.tables: tuple[dict[str, News], dict[str, News]] = {}, {}  # by id, and by player
        self.bytes = 0


class Shelf:
    """It is a row of boxes, since one dictionary of millions stops the process as it grows."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.boxes: deque[Box] = deque()  # the latest first
        self.bytes = 0
        self.forgot_until = -math.inf  # the time of the latest news that it has dropped early

    def find(self, name: str, is_player: bool) -> News | None:
        for box in self.boxes:
            if news := box.tables[is_player].get(name):
                return news
        return None

    def file(self, news: News, players: list[str], box_bytes: float) -> None:
        span = self.window / _BOXES_A_WINDOW
        box = self.boxes[0] if self.boxes else None
        if box is None or box.bytes > box_bytes or news.time > box.first_time + span:
            self.boxes.appendleft(box := Box(news.time))
        box.last_time = max(box.last_time, news.time)
        self._put(news.id, False, news)
        for player in players:
            self._put(player, True, news)

    def drop_oldest(self) -> Box:
        box = self.boxes.pop()
        self.bytes -= box.bytes
        return box

    def _put(self, name: str, is_player: bool, news: News) -> None:
        """Earlier news in other boxes is hidden by it, and goes before it."""
        box = self.boxes[0]
        if name not in box.tables[is_player]:
            size = _BYTES_AN_ENTRY[is_player] + text_bytes(name)
            if is_player and isinstance(news, Aside):
                size += _BYTES_AN_ASIDE + text_bytes(news.search)
            box.bytes += size
            self.bytes += size
        box.tables[is_player][name] = news
