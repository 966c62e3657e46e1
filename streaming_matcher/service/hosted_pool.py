"""One pool as a partition runs it: behind its look-ahead, and knowing whom a bug may be about."""

from streaming_matcher.model.dispatch import Cancel
from streaming_matcher.model.request import Request
from streaming_matcher.pools.pool import Pool
from streaming_matcher.service.changelog.records import Waiting
from streaming_matcher.service.changelog.remembered import Remembered
from streaming_matcher.service.changelog.revival import revive
from streaming_matcher.service.look_ahead import LookAhead
from streaming_matcher.service.player_cancels import PlayerCancels


class HostedPool:
    def __init__(self, pool: Pool, is_resting: bool = False) -> None:
        self.pool = pool
        self.ahead = LookAhead(pool)
        self.is_resting = is_resting  # after a failure: it takes requests in, and holds them all
        self.is_early = False  # it does the same while the rest of its group has yet to come
        self.suspect: Request | None = None  # the one that the call under way is about
        self.bytes = 0  # that it held at the last transaction, and has taken in since
        self.player_cancels = PlayerCancels(pool.blueprint.dedupe_window)
        self._releases_owed = 0

    def inherit(self, remembered: Remembered) -> None:
        """Takes over what an earlier pool of its name knew."""
        self.pool.inherit(
            remembered.finished,
            remembered.early_cancels,
            remembered.opponents,
            remembered.games,
            remembered.searches,
        )
        self.player_cancels = remembered.player_cancels
        self.player_cancels.window = self.pool.blueprint.dedupe_window

    def bytes_of_requests(self) -> int:
        """The bytes of those who wait, and of the ids, cancels and games that it remembers."""
        queue = self.pool.queue
        cancels = self.pool.early_cancels.bytes + self.player_cancels.bytes
        return queue.bytes + queue.finished.bytes + cancels + queue.games.bytes

    def readmit(self, record: Waiting, is_stored: bool, now: float) -> bool:
        """Returns whether it fits. It is held, so that a cancel sent meanwhile beats any match."""
        request = revive(record, self.pool.format, now)
        if request is not None:
            request.is_stored = is_stored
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
        is_in_line = self.is_resting or self.is_early or not may_release or self._has_line()
        is_named = ahead.pass_request(request)
        if is_in_line:  # behind those who came before it
            ahead.line.append(request)
            self._releases_owed = 2  # so that the line gets shorter, however many come
        request.is_held = is_in_line or is_named
        is_overtaken = self.player_cancels.bytes and self.player_cancels.has_overtaken(request, now)
        if is_overtaken and not self.pool.knows(request.id, now):
            self.pool.early_cancels.add(request.id, now)
        self.suspect = request
        self.pool.submit(request, now)
        self.suspect = None

    def cancel(self, cancel: Cancel, now: float) -> None:
        """Raises Refusal."""
        self.ahead.pass_cancel(cancel)
        if cancel.player is not None and self._has_room_for_a_cancel():
            self.player_cancels.note(cancel.player, cancel.origin, now)
        self.suspect = self.pool.find(cancel)
        self.pool.cancel(cancel, now)
        self.suspect = None

    def has_releases(self) -> bool:
        return not (self.is_resting or self.is_early) and self._has_line()

    def release_one(self, now: float) -> None:
        """Releases the first in line, or does one step that must come before that."""
        if self.pool.is_overdue(now):
            self.pool.step(now)
            return
        request = self.suspect = self.ahead.line.popleft()
        if not self.ahead.names(request):  # or the record that names it will line it up again
            self.pool.release(request, now)
        self.suspect = None

    def _has_room_for_a_cancel(self) -> bool:
        """Only a pool of a group keeps any. Without room, it still ends a request that waits."""
        pool, count = self.pool, len(self.player_cancels.by_player)
        is_full = pool.door.is_out_of_memory or count >= pool.blueprint.max_remembered_ids
        return pool.format.group is not None and not is_full

    def _has_line(self) -> bool:
        """Whether anyone waits for a release. It drops from the front those who have gone."""
        line = self.ahead.line
        while line and not (line[0].is_held and self.pool.waiting.get(line[0].id) is line[0]):
            line.popleft()
        return bool(line)
