"""Keeps a request from being matched while a record that may end it is already in Kafka.

Records are taken in strictly in order, but only once those behind them have been seen. A request
that one of those names, by its player or in a cancel, is *held*: it waits, out of its policy's
sight. That record then ends it in the usual way. If it does not, as when it is a duplicate, the
request is released. So looking ahead decides nothing, and leaves nothing to be stored.
"""

from collections import deque
from typing import Final

from streaming_matcher.kafka.reader import Fetch
from streaming_matcher.messages.requests import Cancel
from streaming_matcher.pools.pool import Pool
from streaming_matcher.request import Request

# How far it reaches: whichever comes first. docs/guarantees.md states both.
REACH_RECORDS: Final = 50_000
REACH_BYTES: Final = 16 * 2**20


class Decoded:
    """A fetch whose records have become `items`."""

    def __init__(self, fetch: Fetch, items: list[object], size: int) -> None:
        self.fetch = fetch
        self.items = items
        self.size = size


class Backlog:
    """The fetches that have been seen and not yet taken in."""

    def __init__(self) -> None:
        self._queue: deque[Decoded] = deque()
        self._has_more: dict[str, bool] = {}  # by topic
        self._records = 0
        self._bytes = 0

    def is_empty(self) -> bool:
        return not self._queue

    def add(self, decoded: Decoded) -> None:
        self._queue.append(decoded)
        self._has_more[decoded.fetch.source.topic] = decoded.fetch.has_more
        self._records += len(decoded.items)
        self._bytes += decoded.size

    def take(self) -> Decoded | None:
        """The oldest, once all within reach behind it has been seen."""
        if not self._queue:
            return None
        oldest = self._queue[0]
        records, size = self._records - len(oldest.items), self._bytes - oldest.size
        if records < REACH_RECORDS and size < REACH_BYTES and any(self._has_more.values()):
            return None
        self._records, self._bytes = records, size
        return self._queue.popleft()


class LookAhead:
    """For one pool: whom the records in the backlog name."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._players: dict[str, object] = {}  # the last record that names each
        self._cancels: dict[str, object] = {}  # by request id

    def see_request(self, request: Request, now: float) -> list[Request]:
        """Returns the waiting requests that this one has put on hold."""
        pool, held = self._pool, []
        for player in request.players():
            self._players[player] = request
            earlier = pool.request_of(player)
            # A resend ends nothing.
            if not (
                earlier is None or request.id in pool.waiting or pool.finished.has(request.id, now)
            ):
                held += self._hold(earlier, now)
        return held

    def see_cancel(self, cancel: Cancel, now: float) -> list[Request]:
        if cancel.id is not None:
            self._cancels[cancel.id] = cancel
            return self._hold(self._pool.waiting.get(cancel.id), now)
        assert cancel.player is not None
        self._players[cancel.player] = cancel
        return self._hold(self._pool.request_of(cancel.player), now)

    def pass_request(self, request: Request) -> None:
        """Its turn has come, so it is no longer ahead."""
        for player in request.players():
            if self._players.get(player) is request:
                del self._players[player]

    def pass_cancel(self, cancel: Cancel) -> None:
        if cancel.id is not None and self._cancels.get(cancel.id) is cancel:
            del self._cancels[cancel.id]
        if cancel.player is not None and self._players.get(cancel.player) is cancel:
            del self._players[cancel.player]

    def names(self, request: Request) -> bool:
        """Whether a record that is still ahead may end this request."""
        return request.id in self._cancels or any(p in self._players for p in request.players())

    def _hold(self, request: Request | None, now: float) -> list[Request]:
        if request is None or request.is_held:
            return []
        self._pool.hold(request, now)
        return [request]
