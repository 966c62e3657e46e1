"""The options of those who wait, for the live ratio. A request sheds its own at its outcome."""

from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import Wishes


class KeptWishes:
    """Each is kept from its request's acceptance until its outcome is counted, or its pool goes."""

    def __init__(self) -> None:
        self._by_pool: dict[str, dict[Request, Wishes]] = {}

    def keep(self, request: Request, wishes: Wishes) -> None:
        self._by_pool.setdefault(request.pool, {})[request] = wishes

    def take(self, requests: tuple[Request, ...]) -> list[Wishes] | None:
        """Of one outcome. None if one of them was accepted before a restart or a reload."""
        kept = self._by_pool.get(requests[0].pool, {})
        found = [kept.pop(request) for request in requests if request in kept]
        return found if len(found) == len(requests) else None

    def forget(self, pool: str) -> None:
        self._by_pool.pop(pool, None)
