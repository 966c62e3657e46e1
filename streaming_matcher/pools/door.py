"""Whom a pool lets in, within its limits. A reload may change those, so each call is told them."""

from streaming_matcher.errors import quoted
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Request
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.pools.queue import Queue
from streaming_matcher.pools.recent import RecentIds


class Door:
    def __init__(self, name: str, queue: Queue, referee: Referee) -> None:
        self.is_out_of_memory = False  # for the pool's owner to say
        self._name = name
        self._queue = queue
        self._referee = referee

    def check(self, request: Request, limits: Blueprint, now: float) -> None:
        """Raises Refusal."""
        queue, id, opponents = self._queue, request.id, self._referee.opponents.count
        if opponents and opponents >= (limit := limits.max_remembered_ids):
            message = f"{limit} opponents are remembered already (max_remembered_ids)"
            raise Refusal("pool_full", message, self._name, id)
        if limits.closed and (side := request.terms.side) in limits.closed:
            who = "the pool" if side is None or len(limits.closed) > 1 else f"side {quoted(side)}"
            raise Refusal("pool_closed", f"{who} takes no new requests (drain)", self._name, id)
        is_full = len(queue.waiting) >= limits.max_waiting
        if is_full and queue.by_player.keys().isdisjoint(request.claims()):
            message = f"{limits.max_waiting} requests are waiting already (max_waiting)"
            raise Refusal("pool_full", message, self._name, id)
        if request.backfill is not None:
            queue.games.check_roster(request.backfill, self._name, id, now)
        self.make_room(queue.finished, id, limits, now)
        if request.search is not None:
            self.make_room(queue.searches, id, limits, now)

    def make_room(self, ids: RecentIds, id: str, limits: Blueprint, now: float) -> None:
        """Frees expired ids, or raises Refusal. To forget an id early could double an outcome."""
        if self.is_out_of_memory:
            message = "this instance has no more memory to spare for the pool (max_memory)"
            raise Refusal("pool_full", message, self._name, id)
        while ids.count >= limits.max_remembered_ids:
            if not ids.free_a_batch(now):
                message = (
                    f"{limits.max_remembered_ids} ids are remembered already (max_remembered_ids)"
                )
                raise Refusal("pool_full", message, self._name, id)

    def thin_out_last_opponents(self, limits: Blueprint) -> list[str]:
        """Returns the players who have lost an opponent.

        Only matches free these, so to refuse for their sake would shut the pool for a day.
        """
        last, queue, freed = self._referee.opponents.last, self._queue, list[str]()
        if self.is_out_of_memory and last.bytes > queue.bytes + queue.finished.bytes:
            self.is_out_of_memory = False
            freed += last.forget_oldest()
        while last.count >= limits.max_remembered_ids:
            freed += last.forget_oldest()
        return freed
