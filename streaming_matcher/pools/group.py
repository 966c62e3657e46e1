"""Pools in several of which a player may wait, and from which they get at most one match.

Invariants:
- A match ends its players' other requests in the same step, so no transaction has only a part.
- A search counts for each of its players alone. It is remembered under the pool that matched it.
"""

from abc import ABC, abstractmethod
from typing import Final

from streaming_matcher.model.refusal import MAX_ID_LENGTH
from streaming_matcher.model.request import NO_PLAYER, Request
from streaming_matcher.pools.recent import RecentIds

_LENGTHS: Final = [f"{length}:" for length in range(MAX_ID_LENGTH + 1)]


class Searches(RecentIds):
    """The searches that have had their match in one pool. A look-up covers its whole group."""

    def __init__(self, window: float) -> None:
        super().__init__(window)
        self.group = ""  # in which that pool was last
        self.unsaved: list[str] | None = None  # a list, where someone stores them

    def has_matched(self, request: Request, now: float) -> bool:
        """Whether its search has had its match, for any of its players."""
        search, player = request.search, _only_player(request)
        if search is None:
            return False
        if player is not None:
            return self.has(_key(search, player), now)
        return any(self.has(_key(search, each), now) for each in _seekers(request))

    def note(self, key: str, now: float) -> None:
        if self.add(key, now) and self.unsaved is not None:
            self.unsaved.append(key)


class Sibling(ABC):
    """A pool, as the others of its group see it."""

    def __init__(self, name: str, by_player: dict[str, Request]) -> None:
        self.name = name
        self.by_player = by_player

    @abstractmethod
    def note_other_seek(self, request: Request) -> None:
        """A player of this waiting request now waits in another pool too."""

    @abstractmethod
    def end_as_matched(self, request: Request, now: float) -> None:
        """It must not raise, since the pool that calls it is not to blame."""


class Group:
    def __init__(self, name: str) -> None:
        self.name = name
        self._pools: list[Sibling] = []
        self._searches = RecentIds(0.0)  # shared by its pools; a removed pool's still count
        self._to_end: list[tuple[Sibling, Request]] = []
        # Whether all who wait came through `note_arrival`, so that their marks can be relied on.
        self._has_seen_all = True

    def add(self, pool: Sibling) -> None:
        self._pools.append(pool)
        self._has_seen_all = self._has_seen_all and not pool.by_player

    def remove(self, name: str) -> None:
        self._pools = [pool for pool in self._pools if pool.name != name]

    def take_in(self, searches: Searches) -> None:
        searches.group = self.name
        searches.share_with(self._searches)

    def note_arrival(self, request: Request, own: dict[str, Request]) -> None:
        """Marks those who seek in several pools. `own` is its pool's `by_player`."""
        if (player := _only_player(request)) is not None:
            self._note_seek(request, player, own)
        else:
            for claim in _seekers(request):
                self._note_seek(request, claim, own)

    def note_match(self, requests: tuple[Request, ...], searches: Searches, now: float) -> None:
        """Ends their players' other requests. `searches` is of the pool that they have left."""
        for request in requests:
            if (player := _only_player(request)) is not None:
                self._note_game(request, player, searches, now)
            else:
                for claim in _seekers(request):
                    self._note_game(request, claim, searches, now)
        if self._to_end:
            others, self._to_end = self._to_end, []
            for pool, other in others:
                if not other.has_left:  # a party may have several players in the match
                    pool.end_as_matched(other, now)

    def _note_seek(self, request: Request, claim: str, own: dict[str, Request]) -> None:
        for pool in self._pools:
            if pool.by_player is not own and claim in pool.by_player:
                other, request.seeks_elsewhere = pool.by_player[claim], True
                if not other.seeks_elsewhere:
                    other.seeks_elsewhere = True
                    pool.note_other_seek(other)

    def _note_game(self, request: Request, claim: str, searches: Searches, now: float) -> None:
        if request.search is not None:
            searches.note(_key(request.search, claim), now)
        if self._has_seen_all and not request.seeks_elsewhere:
            return
        for pool in self._pools:
            if claim in pool.by_player:
                other = pool.by_player[claim]
                self._to_end.append((pool, other))
                if other.search is not None and other.search != request.search:
                    searches.note(_key(other.search, claim), now)


def _only_player(request: Request) -> str | None:
    """The player of a request with no party. A list of one would take as long as all else here."""
    return request.player if request.party is None else None


def _seekers(request: Request) -> list[str]:
    """A game seeks no match, and those on its roster are not waiting."""
    return request.claims() if request.backfill is None else []


def _key(search: str, claim: str) -> str:
    """The changelog stores it. A request with no player claims a name that JSON cannot hold."""
    return f"{_LENGTHS[len(search)]}{search}{'' if claim.startswith(NO_PLAYER) else claim}"
