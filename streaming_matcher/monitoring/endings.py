"""How some requests have ended, and after what waits."""

from streaming_matcher.model.request import Request
from streaming_matcher.monitoring.histogram import COST_BOUNDS, Histogram
from streaming_matcher.pools.endings import ENDINGS, REPLACED


class Endings:
    def __init__(self) -> None:
        self.counts = [0] * len(ENDINGS)
        self.waits = Histogram(COST_BOUNDS)

    def add(self, ending: int, request: Request, time: float) -> None:
        self.counts[ending] += 1
        if ending < REPLACED:
            self.waits.observe_wait(time - request.sought_since(), request.terms.max_wait)

    def absorb(self, other: "Endings", times: int = 1) -> None:
        for ending in range(len(ENDINGS)):
            self.counts[ending] += times * other.counts[ending]
        self.waits.absorb(other.waits, times)

    def since(self, earlier: "Endings | None") -> "Endings":
        """A copy, without those that it had then."""
        copy = Endings()
        copy.absorb(self)
        if earlier is not None:
            copy.absorb(earlier, -1)
        return copy

    def waits_ended(self) -> int:
        return sum(self.counts[:REPLACED])

    def by_outcome(self) -> dict[str, int]:
        """As the types of their events go."""
        match, cleared, *cancelled = self.counts
        return {"match": match, "cleared": cleared, "cancelled": sum(cancelled)}
