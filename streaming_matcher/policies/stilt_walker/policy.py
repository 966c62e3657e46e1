"""The policy whose decisions are a stilt-walker's."""

from collections.abc import Iterator

from streaming_matcher.model.line_up import LineUp, pair
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions, Policy
from streaming_matcher.policies.stilt_walker.sketch import sketch_stilts
from streaming_matcher.policies.stilt_walker.stilts import Leaf
from streaming_matcher.policies.stilt_walker.walker import Walker


class StiltWalker(Policy):
    def __init__(self, walker: Walker, decisions: Decisions) -> None:
        self._walker = walker
        self._decisions = decisions
        self._leaves: dict[Request, Leaf] = {}

    def join(self, request: Request, now: float) -> None:
        leaf = self._leaves[request] = Leaf(request)
        self._walker.join(leaf, now)
        self._report(now)

    def remove(self, request: Request, now: float) -> None:
        self._walker.remove(self._leaves.pop(request), now)

    def last_chance(self, request: Request, now: float) -> LineUp | None:
        partner = self._walker.take_last_partner(request, now)
        return None if partner is None else pair(request, self._let_go(partner))

    def around(self, request: Request, most: int, now: float) -> tuple[float | None, int]:
        walker, own = self._walker, self._leaves.get(request)
        nearest = walker.neighbours.nearest(request.point, own, walker.format.radius)
        return None if nearest is None else nearest.distance, 0

    def next_deadline(self) -> float:
        return self._walker.timers.earliest()

    def step(self, now: float) -> bool:
        has_stepped = self._walker.step(now)
        self._report(now)
        return has_stepped

    def flush(self, now: float) -> None:
        self._walker.flush(now)
        self._report(now)

    def dismantle(self) -> Iterator[None]:
        return self._walker.timers.dismantle()

    def sketch(self, now: float, limit: int) -> dict[str, object]:
        return sketch_stilts(self._walker.stilts, now, limit)

    def _report(self, now: float) -> None:
        if self._walker.decided:
            for a, b in self._walker.decided:
                if b is None:
                    self._decisions.clear(self._let_go(a), now)
                else:
                    self._decisions.match(pair(self._let_go(a), self._let_go(b)), now)
            self._walker.decided.clear()

    def _let_go(self, leaf: Leaf) -> Request:
        del self._leaves[leaf.request]
        return leaf.request
