"""Keeps a request from being matched while a record that may end it is already in Kafka.

Records are taken in strictly in order, but only once those behind them have been seen. A request
that one of those names, by its player, by its game or in a cancel, is *held*: it waits, out of its
policy's sight. That record then ends it in the usual way. If it does not, as for a duplicate,
the request is released. So looking ahead decides nothing, and leaves nothing to be stored.
"""

from collections import deque

from streaming_matcher.model.dispatch import Cancel, Enquiry, Recipient
from streaming_matcher.model.request import Request
from streaming_matcher.pools.large_dict import large_dict
from streaming_matcher.pools.pool import Pool


class LookAhead(Recipient):
    """One pool's look-ahead. It is shown the backlog's records, and knows who is to be released."""

    def __init__(self, pool: Pool) -> None:
        self.line: deque[Request] = deque()  # held, and perhaps for no reason any more
        self._pool = pool
        self._players: dict[str, object] = large_dict()  # the last record that names each
        self._cancels: dict[str, object] = {}  # by request id

    def submit(self, request: Request, now: float) -> None:
        pool = self._pool
        for player in request.claims():
            self._players[player] = request
            earlier = pool.queue.by_player.get(player)
            if earlier is not None and not pool.knows(request.id, now):  # a resend ends nothing
                self._hold(earlier, now)

    def cancel(self, cancel: Cancel, now: float) -> None:
        if cancel.id is not None:
            self._cancels[cancel.id] = cancel
        elif cancel.player is not None:
            self._players[cancel.player] = cancel
        self._hold(self._pool.find(cancel), now)

    def report(self, enquiry: Enquiry, now: float) -> None:
        """A question ends nothing."""

    def pass_request(self, request: Request) -> bool:
        """Its turn has come, so it is no longer ahead. Returns what `names` then would."""
        is_named = bool(self._cancels) and request.id in self._cancels
        for player in request.claims():
            is_named = self._pass_player(player, request) or is_named
        return is_named

    def pass_cancel(self, cancel: Cancel) -> None:
        if cancel.id is not None and self._cancels.get(cancel.id) is cancel:
            del self._cancels[cancel.id]
        if cancel.player is not None:
            self._pass_player(cancel.player, cancel)

    def forget(self) -> None:
        """Forgets the records that it was shown, before the backlog is seen again."""
        for player in self._players:
            self._line_up(self._pool.queue.by_player.get(player))
        for id in self._cancels:
            self._line_up(self._pool.waiting.get(id))
        self._players, self._cancels = large_dict(), {}

    def names(self, request: Request) -> bool:
        """Whether a record that is still ahead may end this request."""
        return request.id in self._cancels or any(p in self._players for p in request.claims())

    def _pass_player(self, player: str, record: object) -> bool:
        """Returns whether a later record names this player too."""
        last = self._players.get(player)
        if last is record:
            del self._players[player]
            self._line_up(self._pool.queue.by_player.get(player))
        return last is not record and last is not None

    def _line_up(self, request: Request | None) -> None:
        if request is not None and request.is_held:
            self.line.append(request)

    def _hold(self, request: Request | None, now: float) -> None:
        if request is not None and not request.is_held:
            self._pool.hold(request, now)
