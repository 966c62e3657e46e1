"""One pool as a partition runs it: behind its look-ahead, and knowing whom a bug may be about."""

from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.model.request import Request
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.changelog.records import Waiting
from streaming_matcher.service.changelog.revival import revive
from streaming_matcher.service.look_ahead import LookAhead


class HostedPool:
    def __init__(self, pool: Pool, is_resting: bool = False) -> None:
        self.pool = pool
        self.ahead = LookAhead(pool)
        self.is_resting = is_resting  # after a failure: it takes requests in, and holds them all
        self.suspect: Request | None = None  # the one that the call under way is about
        self.bytes = 0  # that it held at the last transaction, and has taken in since
        self._releases_owed = 0

    def bytes_of_requests(self) -> int:
        """Of those who wait, and of the ids and the games that it remembers."""
        queue = self.pool.queue
        return (
            queue.bytes + queue.finished.bytes + self.pool.early_cancels.bytes + queue.games.bytes
        )

    def readmit(self, record: Waiting, now: float) -> bool:
        """Returns whether it fits. It is held, so that a cancel sent meanwhile beats any match."""
        request = revive(record, self.pool.format, now)
        if request is not None:
            self.ahead.line.append(request)
            self.pool.readmit(request, now)
        return request is not None

    def make_way(self, may_release: bool, now: float) -> bool:
        """Does one step that must come before a newcomer. False if there is none."""
        if self._releases_owed and may_release and self.has_releases():
            self._releases_owed -= 1
            self.release_one(now)
            return True
        self._releases_owed = 0
        return self.pool.is_overdue(now) and self.pool.step(now)

    def submit(self, request: Request, may_release: bool, now: float) -> None:
        """Raises Refusal."""
        ahead = self.ahead
        is_in_line = self.is_resting or not may_release or self._has_line()
        is_named = ahead.pass_request(request)
        if is_in_line:  # behind those who came before it
            ahead.line.append(request)
            self._releases_owed = 2  # so that the line gets shorter, however many come
        request.is_held = is_in_line or is_named
        self.suspect = request
        self.pool.submit(request, now)
        self.suspect = None

    def cancel(self, cancel: Cancel, now: float) -> None:
        """Raises Refusal."""
        self.ahead.pass_cancel(cancel)
        self.suspect = self.pool.find(cancel)
        self.pool.cancel(cancel, now)
        self.suspect = None

    def has_releases(self) -> bool:
        return not self.is_resting and self._has_line()

    def release_one(self, now: float) -> None:
        """Or does one step that must come before that."""
        if self.pool.is_overdue(now):
            self.pool.step(now)
            return
        request = self.suspect = self.ahead.line.popleft()
        if not self.ahead.names(request):  # or the record that names it will line it up again
            self.pool.release(request, now)
        self.suspect = None

    def _has_line(self) -> bool:
        """It drops from the front those who have gone."""
        line = self.ahead.line
        while line and not (line[0].is_held and self.pool.waiting.get(line[0].id) is line[0]):
            line.popleft()
        return bool(line)
