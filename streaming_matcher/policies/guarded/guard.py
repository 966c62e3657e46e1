"""Runs the shadow, and keeps the accounts that say what the real policy can afford.

docs/algorithm.md has the proof. It rests on the slack never being negative:
- A shadow's decision adds guard × its cost, and lengthens the paths by no more than its cost.
- A real decision goes ahead only if the slack covers it. Closing a path is free.
- Waiting drains the slack only while some path is closable.

A cancel, a replacement or `max_wait` takes a request out of the accounts free of charge. If its
path ends in a copy, that copy leaves the shadow too; if in another request, that one gets a new
copy. A force that a limit forbids is skipped, and the waits on its path are not charged. The
shadow ignores choices, but both sides are charged their prices.
"""

import math
from collections.abc import Iterator
from typing import final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.guarded.budget import Budget
from streaming_matcher.policies.guarded.paths import Copy, End, Paths, Real
from streaming_matcher.policies.stilt_walker.stilts import Leaf
from streaming_matcher.policies.stilt_walker.walker import Walker
from streaming_matcher.timers.deadlines import NEVER, Timers


@final
class Guard:
    """The shadow knows no rule but the greatest distance, so the guard checks the others."""

    def __init__(self, referee: Referee, guard: float, shadow: Walker) -> None:
        format = referee.format
        self._penalty = penalty = format.terms.penalty
        self.budget = Budget(guard, 0.0 if penalty == math.inf else 2 * penalty)
        self.paths = Paths(format)
        self.shadow = shadow
        self.to_reconsider: list[Request] = []  # vetoed before the shadow's latest decisions
        self._max_wait = format.terms.max_wait
        self._referee = referee
        self._is_plain = format.goes_by_distance_alone
        self._real_ends = 0
        self._max_waits: Timers[Copy] = Timers()

    def add(self, end: Real, now: float) -> None:
        self._real_ends += 1
        self.budget.real_waiting += 1
        self._copy(end, now)

    def drop(self, end: Real, now: float) -> None:
        """It has left by a cancel or a limit, which is nobody's decision and is not charged."""
        far = end.far
        self.budget.slack += end.length
        self._retire(end)
        if isinstance(far, Real):
            self._charge_again(far)
            self._copy(far, now)
        elif isinstance(far, Copy):
            self.shadow.remove(far, now)
            self._retire(far)

    def allows(self, a: Real, b: Real | None) -> bool:
        """Books a real match, or with no `b` a clear, if the slack covers it."""
        cost = self._penalty if b is None else self.paths.price(a.request, b.request)
        if self._settle(a, b, -cost, max(self.budget.slack, 0.0)):
            return True
        a.is_vetoed = True
        return False

    def excuse(self, end: Real) -> None:
        """Until its path changes."""
        for each in (end, end.far):
            if isinstance(each, Real):
                each.is_excused = True
                self.budget.real_waiting -= 1

    def next_deadline(self) -> float:
        shadow_due = min(self.shadow.timers.earliest(), self._max_waits.earliest())
        return min(shadow_due, self.budget.runs_out_at())

    def step(self, now: float) -> bool:
        copy = self._max_waits.pop_due(now)
        if copy is None:
            has_stepped = self.shadow.step(now)
            self._book_the_shadow()
            return has_stepped
        self.shadow.remove(copy, now)
        self._book(copy, self.shadow.take_last_partner(copy.request, now))
        return True

    def flush(self, now: float) -> None:
        self.shadow.flush(now)
        self._book_the_shadow()

    def dismantle(self) -> Iterator[None]:
        yield from self.shadow.timers.dismantle()
        yield from self._max_waits.dismantle()

    def _copy(self, end: Real, now: float) -> None:
        """A copy can outlive its request, which at its outcome sheds what rules and choices read.

        So only in a pool without those can the two share one `Request`.
        """
        copy = Copy(end.request if self._is_plain else end.request.bare_copy())
        self.paths.join(end, copy, 0.0)
        self.budget.shadow_waiting += 1
        if self._max_wait != math.inf:
            self._max_waits.set(copy, copy.request.timestamp + self._max_wait)
        self.shadow.join(copy, now)
        self._book_the_shadow()

    def _book_the_shadow(self) -> None:
        if self.shadow.decided:
            for a, b in self.shadow.decided:
                self._book(a, b)
            self.shadow.decided.clear()

    def _book(self, a: Leaf, b: Leaf | None) -> None:
        """A match of the shadow's, or with no `b` a clear."""
        assert isinstance(a, Copy) and (b is None or isinstance(b, Copy))
        if b is None:
            self._settle(a, None, self.budget.guard * self._penalty, math.inf)
        elif self._is_beyond_the_rules(a, b):
            self._book(a, None)
            self._book(b, None)
        else:
            self._settle(a, b, self.budget.guard * self.paths.price(a.request, b.request), math.inf)

    def _is_beyond_the_rules(self, a: End, b: End) -> bool:
        """The real policy cannot be held to such a match, so it is booked as two clears."""
        if self._is_plain or self._penalty == math.inf:
            return False
        has_happened = a.far is b  # which has made them recent opponents
        return not has_happened and not self._referee.may_meet(a.request, b.request)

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
        self.budget.slack += max(gain, 0.0) if isinstance(a, Copy) and a.request.wishes else gain
        self._retire(a)
        if b is not None:
            self._retire(b)
        self.paths.join(left, right, after)
        self._charge_again(left)
        self._charge_again(right)
        return True

    def _charge_again(self, end: End | None) -> None:
        """Its path has changed, so whatever was said of the old one no longer holds."""
        if not isinstance(end, Real):
            return
        if end.is_excused:
            end.is_excused = False
            self.budget.real_waiting += 1
        if end.is_vetoed:
            end.is_vetoed = False
            self.to_reconsider.append(end.request)

    def _retire(self, end: End) -> None:
        """Leaves no cycle for the garbage collector."""
        if isinstance(end, Real):
            end.far, end.is_queued = None, False
            self.budget.real_waiting -= 0 if end.is_excused else 1
            self._real_ends -= 1
            if not self._real_ends:
                self.paths.take_shortest_closable()  # there is none, so this frees stale entries
        else:
            end.far, end.due = None, NEVER
            self.budget.shadow_waiting -= 1
