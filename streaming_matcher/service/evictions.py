"""Requests that are in no pool any more, and are still owed their `cancelled` event.

They stay in the changelog until then, so any number can leave a transaction at a time.
"""

from collections import deque

from streaming_matcher.model.cost import cost_of_cancel
from streaming_matcher.model.request import Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.pools.ledger import Ledger
from streaming_matcher.service.changelog.writer import Changelog


class Evictions:
    def __init__(self, ledger: Ledger, changelog: Changelog) -> None:
        self.by_pool: dict[str, deque[tuple[Request, str]]] = {}  # each with its reason
        self._ledger = ledger
        self._changelog = changelog

    def add(self, requests: list[Request], reason: str, now: float) -> None:
        for request in requests:
            if not request.is_stored:  # so it came in this very transaction
                self._cancel(request, reason, now)
            elif request.pool in self.by_pool:
                self.by_pool[request.pool].append((request, reason))
            else:
                self.by_pool[request.pool] = deque([(request, reason)])

    def cancel_any(self, now: float) -> bool:
        """Returns whether there was one."""
        if not self.by_pool:
            return False
        self.cancel_one(next(iter(self.by_pool)), now)
        return True

    def cancel_one(self, pool: str, now: float) -> None:
        request, reason = self.by_pool[pool].popleft()
        if not self.by_pool[pool]:
            del self.by_pool[pool]
        self._cancel(request, reason, now)

    def _cancel(self, request: Request, reason: str, now: float) -> None:
        self._changelog.remembered[request.pool].finished.add(request.id, now)
        request.terms = Terms(side=request.terms.side)  # the weights went with its pool
        self._ledger.cancelled(request, reason, cost_of_cancel(request, False, now), now)
