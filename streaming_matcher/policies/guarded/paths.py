"""How the real decisions differ from the shadow's, and what it would cost to undo that.

Each request starts as a path with two ends: itself, and its copy in the shadow. When either side
matches two, their paths are joined. A clear joins a path to nowhere, which is one penalty from
everyone. Only the ends are kept, and a path's length is the distance between them.

Invariants:
- Every waiting request and every waiting copy is the end of exactly one path.
- A path is *closable* if no end is a copy. One of its ends is then queued by its length.
"""

from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER, Timed, Timers


class End(Timed):
    """`far` is the path's other end, or None for nowhere. `due` is its length, if it is queued."""

    __slots__ = ("far", "is_excused", "is_real", "is_vetoed", "length", "request")

    def __init__(self, request: Request, is_real: bool) -> None:
        self.due = NEVER
        self.request = request
        self.is_real = is_real
        self.far: End | None = None
        self.length = 0.0
        self.is_excused = False  # a limit forbids closing its path, so its wait is not charged
        self.is_vetoed = False


class Paths:
    def __init__(self, model: CostModel) -> None:
        self._space = model.space
        self._penalty = model.penalty
        self._closable = Timers()

    def length(self, a: End | None, b: End | None) -> float:
        """No two are farther apart than by way of nowhere."""
        if a is None or b is None:
            return 0.0 if a is b else self._penalty
        return min(self._space.distance(a.request.point, b.request.point), 2 * self._penalty)

    def join(self, a: End | None, b: End | None, length: float) -> None:
        if a is not None:
            a.far, a.length, a.due = b, length, NEVER
        if b is not None:
            b.far, b.length, b.due = a, length, NEVER
        first = b if a is None else a
        if first is not None and first.is_real and (b is None or b.is_real):
            self._closable.set(first, length)

    def take_shortest_closable(self) -> End | None:
        end: End | None = self._closable.pop_due(self._closable.earliest())
        return end
