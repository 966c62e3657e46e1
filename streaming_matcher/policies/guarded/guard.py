"""Runs the shadow, and keeps the accounts that say what the real policy can afford.

docs/algorithm.md has the proof. It rests on the slack never being negative:
- A shadow's decision adds guard × its cost, and lengthens the paths by no more than its cost.
- A real decision goes ahead only if the slack covers it. Closing a path is free.
- Waiting drains the slack only while some path is closable.
"""

from collections.abc import Callable, Iterator

from streaming_matcher.policies.base import Idle, Outcomes, Policy
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.policies.guarded.budget import Budget
from streaming_matcher.policies.guarded.paths import End, Paths
from streaming_matcher.request import Request
from streaming_matcher.timers.queue import NEVER, Timers

MakeShadow = Callable[[Outcomes], Policy]


class Guard(Outcomes):
    """`match` and `clear` are the shadow's. A copy's `data` is its end."""

    def __init__(
        self, model: CostModel, pool: Outcomes, guard: float, make_shadow: MakeShadow
    ) -> None:
        self.budget = Budget(guard, 0.0 if model.penalty == NEVER else 2 * model.penalty)
        self.paths = Paths(model)
        self.to_reconsider: list[Request] = []  # vetoed before the shadow's latest decisions
        self._space = model.space
        self._penalty = model.penalty
        self._max_wait = model.max_wait
        self._pool = pool
        self._has_rules = model.has_rules()
        self._ends: dict[Request, End] = {}
        self._max_waits = Timers()
        self.shadow: Policy = make_shadow(self)

    def add(self, request: Request, now: float) -> None:
        self.budget.count_request()
        self.budget.real_waiting += 1
        end = self._ends[request] = End(request, is_real=True)
        self._copy(end, now)

    def drop(self, request: Request, now: float) -> None:
        """It has left by a cancel or a limit, which is nobody's decision and is not charged."""
        end = self._ends[request]
        far = end.far
        self.budget.slack += end.length
        self._retire(end)
        if far is not None and far.is_real:
            self._charge_again(far)
            self._copy(far, now)
        elif far is not None:
            self.shadow.remove(far.request, now)
            self._retire(far)

    def allows(self, a: Request, b: Request | None) -> bool:
        """Books a real match, or with no `b` a clear, if the slack covers it."""
        end, other = self._ends[a], None if b is None else self._ends[b]
        if self._settle(end, other, -self._cost(a, b), max(self.budget.slack, 0.0)):
            return True
        end.is_vetoed = True
        return False

    def excuse(self, end: End) -> None:
        """Until its path changes."""
        for each in (end, end.far):
            if each is not None:
                each.is_excused = True
                self.budget.real_waiting -= 1

    def next_deadline(self) -> float:
        shadow_due = min(self.shadow.next_deadline(), self._max_waits.earliest())
        return min(shadow_due, self.budget.runs_out_at())

    def step(self, now: float) -> bool:
        copy = self._max_waits.pop_due(now)
        if copy is None:
            return self.shadow.step(now)
        self.shadow.remove(copy, now)
        self._book_shadow(copy, self.shadow.last_chance(copy, now))
        return True

    def dismantle(self) -> Iterator[None]:
        shadow, self.shadow = self.shadow, Idle()
        yield from shadow.dismantle()
        yield from self._max_waits.dismantle()

    def match(self, a: Request, b: Request, now: float) -> None:
        self._book_shadow(a, b)

    def clear(self, request: Request, now: float) -> None:
        self._book_shadow(request, None)

    def may_meet(self, a: Request, b: Request) -> bool:
        return True  # the shadow knows no rule

    def _copy(self, end: End, now: float) -> None:
        copy = end.request.bare_copy(end.request.timestamp)
        twin = copy.data = End(copy, is_real=False)
        self.paths.join(end, twin, 0.0)
        self.budget.shadow_waiting += 1
        if self._max_wait != NEVER:
            self._max_waits.set(copy, copy.timestamp + self._max_wait)
        self.shadow.add(copy, now)

    def _book_shadow(self, a: Request, b: Request | None) -> None:
        end: End = a.data
        other: End | None = None if b is None else b.data
        if b is not None and self._has_rules and self._is_beyond_the_rules(a, b):
            self._book_shadow(a, None)
            self._book_shadow(b, None)
        else:
            self._settle(end, other, self.budget.guard * self._cost(a, b), NEVER)

    def _is_beyond_the_rules(self, a: Request, b: Request) -> bool:
        """The real policy cannot be held to such a match, so it is booked as two clears."""
        end: End = a.data
        has_happened = end.far is b.data  # which has made them recent opponents
        return self._penalty != NEVER and not has_happened and not self._pool.may_meet(a, b)

    def _cost(self, a: Request, b: Request | None) -> float:
        return self._penalty if b is None else self._space.distance(a.point, b.point)

    def _settle(self, a: End, b: End | None, credit: float, most_loss: float) -> bool:
        """Joins the far ends of two that are matched, unless that would lose too much slack."""
        left, right = a.far, None if b is None else b.far
        if left is b:  # both sides have done the same, in the end
            left, right, before, after = None, None, a.length, 0.0
        else:
            before = a.length + (0.0 if b is None else b.length)
            after = self.paths.length(left, right)
        gain = credit + before - after
        if gain < -most_loss:
            return False
        self.budget.slack += gain
        self._retire(a)
        if b is not None:
            self._retire(b)
        self.paths.join(left, right, after)
        self._charge_again(left)
        self._charge_again(right)
        return True

    def _charge_again(self, end: End | None) -> None:
        """Its path has changed, so whatever was said of the old one no longer holds."""
        if end is None:
            return
        if end.is_excused:
            end.is_excused = False
            self.budget.real_waiting += 1
        if end.is_vetoed:
            end.is_vetoed = False
            self.to_reconsider.append(end.request)

    def _retire(self, end: End) -> None:
        """Leaves no cycle for the garbage collector."""
        end.far, end.due = None, NEVER
        if end.is_real:
            del self._ends[end.request]
            self.budget.real_waiting -= 0 if end.is_excused else 1
            if not self._ends:
                self.paths.take_shortest_closable()  # there is none, so this frees stale entries
        else:
            end.request.data, end.request.due = None, NEVER
            self.budget.shadow_waiting -= 1
