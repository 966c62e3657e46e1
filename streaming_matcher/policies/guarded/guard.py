"""Runs the shadow, and keeps the accounts that say what the real policy can afford.

docs/algorithm.md has the proof. It rests on the slack never being negative:
- A shadow's decision adds guard × its cost, and lengthens the paths by no more than its cost.
- A real decision goes ahead only if the slack covers it. Closing a path is free.
- Waiting drains the slack only while some path is closable.
"""

import math
from collections.abc import Callable, Iterator

from streaming_matcher.model.line_up import LineUp
from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.base import Decisions, Idle, Policy
from streaming_matcher.policies.guarded.budget import Budget
from streaming_matcher.policies.guarded.paths import End, Paths
from streaming_matcher.timers.deadlines import NEVER, Timers

MakeShadow = Callable[[Decisions], Policy]


class Guard(Decisions):
    """`match` and `clear` are the shadow's, which knows no rule but a radius."""

    def __init__(self, referee: Referee, guard: float, make_shadow: MakeShadow) -> None:
        format = referee.format
        self._penalty = penalty = format.terms.penalty
        self.budget = Budget(guard, 0.0 if penalty == math.inf else 2 * penalty)
        self.paths = Paths(format)
        self.to_reconsider: list[Request] = []  # vetoed before the shadow's latest decisions
        self._max_wait = format.terms.max_wait
        self._referee = referee
        self._ends: dict[Request, End] = {}
        self._ends_of_copies: dict[Request, End] = {}
        self._max_waits: Timers[Request] = Timers()
        self.shadow: Policy = make_shadow(self)

    def add(self, request: Request, now: float) -> None:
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
        line_up = self.shadow.last_chance(copy, now)
        if line_up is None:
            self.clear(copy, now)
        else:
            self.match(line_up, now)
        return True

    def dismantle(self) -> Iterator[None]:
        shadow, self.shadow = self.shadow, Idle()
        yield from shadow.dismantle()
        yield from self._max_waits.dismantle()

    def match(self, line_up: LineUp, now: float) -> None:
        a, b = line_up.requests
        end, other = self._ends_of_copies[a], self._ends_of_copies[b]
        if self._is_beyond_the_rules(end, other):
            self.clear(a, now)
            self.clear(b, now)
        else:
            self._settle(end, other, self.budget.guard * self._cost(a, b), math.inf)

    def clear(self, request: Request, now: float) -> None:
        credit = self.budget.guard * self._penalty
        self._settle(self._ends_of_copies[request], None, credit, math.inf)

    def _copy(self, end: End, now: float) -> None:
        copy = end.request.bare_copy()
        twin = self._ends_of_copies[copy] = End(copy, is_real=False)
        self.paths.join(end, twin, 0.0)
        self.budget.shadow_waiting += 1
        if self._max_wait != math.inf:
            self._max_waits.set(copy, copy.timestamp + self._max_wait)
        self.shadow.join(copy, now)

    def _is_beyond_the_rules(self, a: End, b: End) -> bool:
        """The real policy cannot be held to such a match, so it is booked as two clears."""
        if self._referee.format.goes_by_distance_alone or self._penalty == math.inf:
            return False
        has_happened = a.far is b  # which has made them recent opponents
        return not has_happened and not self._referee.may_meet(a.request, b.request)

    def _cost(self, a: Request, b: Request | None) -> float:
        return self._penalty if b is None else self.paths.price(a, b)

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
        # Options' prices are no metric, so a shadow's match can add more to a path than it costs.
        self.budget.slack += max(gain, 0.0) if a.request.wishes and not a.is_real else gain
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
        end.far, end.is_queued = None, False
        if end.is_real:
            del self._ends[end.request]
            self.budget.real_waiting -= 0 if end.is_excused else 1
            if not self._ends:
                self.paths.take_shortest_closable()  # there is none, so this frees stale entries
        else:
            del self._ends_of_copies[end.request]
            end.request.due = NEVER
            self.budget.shadow_waiting -= 1
